#include "hybrid/events/accumulation.hpp"

#include "hybrid/motion/closed_roots.hpp"

namespace saltus::detail {

namespace {

/// So many halvings of the gap are no accident.
constexpr int convincing_halvings = 4;

/// An accumulation that can no longer be followed is extrapolated if no more than this share of it is left.
constexpr double nearly_over = 1e-3;

/// One period, with room for the gaps' shrinking and for rounding.
constexpr double one_period = 1.01;

/// Slow decay is looked for at every so many returns. It then costs next to nothing, and a geometric one has ended.
constexpr std::uint32_t returns_between_looks = 256;

}  // namespace

Accumulation::Accumulation(Run& run, Field& field, Boundary& boundary)
    : run_(run),
      field_(field),
      boundary_(boundary),
      sources_(2 * (run.transitions.size() + run.surfaces.size())),
      fired_(count(sources_)),
      states_(run.model.size()),
      snapshot_(run.y) {
    for (int k = 0; k < 2 * count(run.transitions); ++k) sources_[k].transition = k / 2;
    cycle_.reserve(sources_.size());
}

void Accumulation::begin() {
    while (!fired_.empty()) {
        Source& source = sources_[fired_.pop()];
        source = {.transition = source.transition, .gaps = {}};
    }
    alarm_ = snapshot_source_ = none;
}

bool Accumulation::has_limit(const Source& source) const {
    return source.gaps.halvings() >= convincing_halvings && source.gaps.remaining() <= nearly_over * source.gaps.span();
}

bool Accumulation::is_under_tolerance(const Source& source) {
    return source.excursion() <= fading::share_of_tolerance * boundary_.doubt(source.surface, Precision::tolerance) &&
           !is_grazing(source);
}

// A slow crossing need not mean a small excursion. Two parabolas with the curvature g'' reach g'' gap² / 32.
bool Accumulation::is_grazing(const Source& source) {
    constexpr double parabolas = 32;
    const ClosedRoots closed(run_, source.surface);
    const double curvature = field_.calculus().derivative(source.surface, 2, run_.seeing(source.surface));
    return (source.speed == 0 && boundary_.is_zero(source.surface)) ||
           std::abs(curvature) * source.gaps.gap() * source.gaps.gap() >
               parabolas * boundary_.doubt(source.surface, Precision::run);
}

inline double Accumulation::noise_of(int surface) {
    const double doubt = boundary_.doubt(surface);
    const double value = std::abs(boundary_.value(surface));
    return value > doubt && value <= boundary_.doubt(surface, Precision::run) ? value : doubt;
}

// Returns false for a second event at the same time.
inline bool Accumulation::add_event(int index, int surface, int side, double rate) {
    Source& source = sources_[index];
    fired_.add(index);
    source.surface = surface;
    source.side = side;
    source.speed = std::abs(rate);
    source.strikes = false;
    return source.gaps.record(run_.t);
}

// Whether an event now would leave has_faded nothing to look at.
inline bool Accumulation::is_lively(const Source& source, double speed, double noise) const {
    const double gap = run_.t - source.gaps.last();
    return gap > 0 && source.gaps.halvings() + 1 < convincing_halvings &&
           speed * gap > fading::clear_of_noise * noise && (source.returns + 1) % returns_between_looks != 0;
}

Accumulation::Source& Accumulation::record(int index, int surface, int side, Reading rate) {
    ScriptWriter& writer = boundary_.writer();
    Source& source = sources_[index];
    // Crossings that all go one way are those of different breakpoints. However close they get, they come to an end.
    if (source.transition == none && run_.surfaces[surface].is_breakpoint &&
        sources_[index ^ 1].gaps.last() < source.gaps.last())
        source.gaps = {};
    if (writer.is_writing()) {
        if (surface == none) {
            writer.require([this, &source] { return is_lively(source, 1, 0); });
            writer.repeat([=, this] { add_event(index, none, side, 0); });
        } else {
            const auto stays_lively = [this, &source](double speed, double value, double doubt) {
                return is_lively(source, std::abs(speed), std::max(std::abs(value), doubt));
            };
            writer.require(stays_lively, rate, boundary_.read_value(surface), boundary_.read_doubt(surface));
            writer.repeat(
                [=, this](double speed) { sources_[index].returns += add_event(index, surface, side, speed) ? 1 : 0; },
                rate);
        }
    }
    if (add_event(index, surface, side, rate.value) && (alarm_ == none || index == snapshot_source_) &&
        writer.unwatched([&] { return has_faded(source); }))
        alarm_ = index;
    return source;
}

bool Accumulation::has_faded(Source& source) {
    const GapSequence& gaps = source.gaps;
    // How far from zero its crossings are taken, which works on them as hysteresis does.
    const double noise = source.surface == none ? 0 : noise_of(source.surface);
    const bool is_blurred = source.surface != none && source.speed * gaps.gap() <= fading::clear_of_noise * noise;
    if (has_limit(source) && (gaps.remaining() <= fading::shrunk * gaps.span() || is_blurred ||
                              gaps.gap() <= fading::clear_of_instant * run_.instant()))
        return true;
    if (source.surface == none) return false;
    const bool is_lost = source.excursion() <= fading::lost_in_noise * noise;
    if (is_blurred && (is_lost ? !is_grazing(source) : is_under_tolerance(source))) return true;
    const bool is_time_to_look = ++source.returns % returns_between_looks == 0;
    // No step resolves a root below the tolerance, so a spiral round its corner shrinks no further.
    if (!run_.surfaces[source.surface].root_laws.empty() && (gaps.halvings() > 0 || is_time_to_look) &&
        source.excursion() <= boundary_.doubt(source.surface, Precision::tolerance))
        return !is_grazing(source);
    if (!is_time_to_look) return false;
    // Chatter that dies only exponentially never ends, but it does stop mattering.
    const bool is_dying = source.speed < source.earlier_speed && gaps.gap() < source.earlier_gap;
    source.earlier_speed = source.speed;
    source.earlier_gap = gaps.gap();
    return is_dying && is_under_tolerance(source);
}

// The others in the cycle are those that have come within its last period, and that shrink at a like pace.
const std::vector<Accumulation::Source*>& Accumulation::take_cycle() {
    constexpr double like_pace = 8;
    cycle_.clear();
    if (alarm_ == none) return cycle_;
    Source& first = sources_[std::exchange(alarm_, none)];
    cycle_.push_back(&first);
    states_.clear();
    const double period = first.gaps.gap();
    const double since = run_.t - one_period * period;
    fired_.sort();
    for (const int index : fired_) {
        Source& other = sources_[index];
        if (other.gaps.last() < since) continue;
        const bool keeps_pace = other.gaps.gap() <= like_pace * period &&
                                (other.gaps.halvings() > 0 || first.gaps.halvings() == 0 || other.strikes);
        if (&other != &first && !keeps_pace && !has_limit(other)) continue;
        if (&other != &first) cycle_.push_back(&other);
        if (other.surface != none)
            run_.model.dependencies.add_states_behind(other.surface, Hold::highest_degree, run_.model.size(), states_);
    }
    return cycle_;
}

void Accumulation::forget_cycle() {
    for (Source* source : cycle_) *source = {.transition = source->transition, .gaps = {}};
    alarm_ = snapshot_source_ = none;
}

bool Accumulation::extrapolate(double next_stop) {
    const int index = static_cast<int>(cycle_.front() - sources_.data());
    const GapSequence& gaps = cycle_.front()->gaps;
    const double limit = run_.t + gaps.remaining();
    const bool has_snapshot =
        index == snapshot_source_ && run_.t > snapshot_time_ && run_.t - snapshot_time_ <= one_period * gaps.gap();
    // A straight line through two states of the cycle leads to the limit only if nothing else happened between them.
    const bool is_alone = std::ranges::all_of(fired_, [&](int k) {
        const GapSequence& other = sources_[k].gaps;
        return other.last() <= snapshot_time_ ||
               std::abs(other.last() + other.remaining() - limit) <= 2 * (limit - snapshot_time_);
    });
    const bool is_unresolvable = gaps.gap() <= 4 * run_.instant();
    if (has_snapshot && (is_unresolvable || (is_alone && limit <= next_stop + nearly_over * gaps.remaining()))) {
        const double ahead = std::min(limit, next_stop) - run_.t;
        for (int i = 0; i < count(snapshot_); ++i)
            run_.y[i] += (run_.y[i] - snapshot_[i]) * ahead / (run_.t - snapshot_time_);
        run_.t += ahead;
        snapshot_source_ = none;
        return true;
    }
    const bool is_taken = snapshot_source_ != none && snapshot_source_ != index &&
                          run_.t <= snapshot_time_ + one_period * sources_[snapshot_source_].gaps.gap();
    if (!is_taken) {
        snapshot_source_ = index;
        snapshot_time_ = run_.t;
        snapshot_ = run_.y;
    }
    return false;
}

bool Accumulation::is_end_of_accumulation(int transition) const {
    return std::ranges::any_of(std::array{2 * transition, 2 * transition + 1}, [this](int index) {
        const Source& source = sources_[index];
        return !source.strikes && source.gaps.halvings() > 0 &&
               source.gaps.remaining() < nearly_over * run_.settings.span;
    });
}

int Accumulation::declared_way_on(double since) const {
    int first = none;
    for (const int index : fired_) {
        const int i = sources_[index].transition;
        if (i != none && sources_[index].gaps.last() > since && run_.transitions[i].zeno != none &&
            (first == none || i < first))
            first = i;
    }
    return first;
}

std::string Accumulation::names_since(double since) const {
    constexpr std::size_t most_named = 20;
    std::vector<std::string> names;
    for (int index = 0; index < count(sources_) && names.size() < most_named; index += 2) {
        if (std::max(sources_[index].gaps.last(), sources_[index + 1].gaps.last()) <= since) continue;
        if (const int i = sources_[index].transition; i != none) {
            names.push_back(cite(run_.transitions[i]));
        } else {
            const Surface& surface = run_.surfaces[index / 2 - count(run_.transitions)];
            names.push_back(cite(surface));
        }
    }
    return joined(names, " -> ");
}

void Accumulation::persist(Archive& archive) {
    for (int index = 0; index < count(sources_); ++index) {
        Source& source = sources_[index];
        archive.index(source.surface, none, run_.surface_count());
        archive.index(source.side, -1, 2);
        archive(source.speed, source.strikes, source.gaps, source.returns, source.earlier_speed, source.earlier_gap);
        if (archive.reading()) fired_.add(index);
    }
    archive(snapshot_time_, snapshot_);
    archive.index(snapshot_source_, none, count(sources_));
}

}  // namespace saltus::detail

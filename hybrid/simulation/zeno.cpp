#include "hybrid/simulation/zeno.hpp"

namespace saltus::detail {

namespace {

/// Events are followed until they have shrunk by this factor. What is left is extrapolated, with an error of about
/// its square. Heights have then shrunk by that square, which is close to rounding error.
constexpr double shrunk = 1e-7;

/// An excursion must stand this far above rounding error, and last this many instants, to be worth following.
constexpr double clear_of_noise = 1e4;
constexpr double clear_of_instant = 64;

}  // namespace

Zeno::Zeno(Run& run, Field& field, Integrator& integrator, Boundary& boundary, SurfaceBook& book, Holding& holding)
    : run_(run),
      field_(field),
      integrator_(integrator),
      boundary_(boundary),
      book_(book),
      holding_(holding),
      sources_(switch_source(run.surface_count())),
      snapshot_(run.y) {}

void Zeno::begin() {
    std::fill(sources_.begin(), sources_.end(), Source{});
    near_ = snapshot_source_ = none;
}

bool Zeno::is_near_limit(const Rhythm& rhythm, int surface) {
    if (rhythm.halvings() < 4) return false;
    const double left = rhythm.remaining();
    if (left <= shrunk * rhythm.span()) return true;
    if (left > 1e-3 * rhythm.span()) return false;
    return rhythm.gap() <= clear_of_instant * run_.instant() ||
           (surface != none &&
            std::abs(book_[surface].rate_before) * rhythm.gap() <= clear_of_noise * boundary_.noise(surface));
}

void Zeno::record(int source, int surface) {
    Source& known = sources_[source];
    known.rhythm.record(run_.t);
    known.strikes = false;
    known.surface = surface;
    if (is_near_limit(known.rhythm, surface) && (near_ == none || source == snapshot_source_)) near_ = source;
}

bool Zeno::try_contact(int transition, int surface, int outward, double approach_rate) {
    Source& source = sources_[transition];
    if (!book_.is_free(surface) || !book_.on_boundary(surface)) return false;
    const double rate = outward * boundary_.rate(surface);
    if (approach_rate >= source.approach_rate) source.fastest_approach = approach_rate;
    source.approach_rate = approach_rate;
    source.strikes = rate >= 0;

    const double band = boundary_.band(surface);
    const double gap = source.rhythm.gap();
    const bool rebounds = run_.side(surface) == outward;
    const bool faded = rate <= shrunk * source.fastest_approach;
    if (rebounds && !faded && rate * gap > clear_of_noise * band && gap > 16 * clear_of_instant * run_.instant() &&
        rate * run_.workplace.time_scale > clear_of_noise * band)
        return false;
    if (rate < -std::max(boundary_.rate_band(surface), 1e-6 * approach_rate)) return false;

    double left = 0;
    if (rebounds) {
        // A guard with no slope at its root, such as a cube, says nothing of the speed.
        if (boundary_.direction(surface).order > 1) return false;
        const double pull = -outward * field_.calculus().slope(surface, 2, run_.here(), 1, integrator_.rate());
        if (!(pull > 0)) return false;
        const double flight = 2 * std::max(rate, 0.0) / pull;
        const double noise = std::max(boundary_.noise(surface), std::abs(boundary_.value(surface)));
        if (!faded && 0.25 * rate * flight > clear_of_noise * std::min(noise, band / 30) &&
            flight > clear_of_instant * run_.instant())
            return false;
        left = rate < (1 - 1e-9) * approach_rate ? flight / (1 - rate / approach_rate) : flight;
    }
    if (!holding_.try_contact(
            {.surface = surface, .degree = 2, .impact = transition, .outward = outward, .zeno_time = run_.t + left}))
        return false;
    begin();
    return true;
}

// A straight line through two states of the cycle leads to the limit only if nothing else happened between them.
bool Zeno::is_cycle_alone(double limit) const {
    return std::all_of(sources_.begin(), sources_.end(), [&](const Source& source) {
        const Rhythm& rhythm = source.rhythm;
        if (rhythm.last() <= snapshot_time_) return true;
        // An impact ends in contact by itself, and takes with it whatever only follows its rhythm.
        return !source.strikes && std::abs(rhythm.last() + rhythm.remaining() - limit) <= 2 * (limit - snapshot_time_);
    });
}

bool Zeno::try_limit(double next_stop) {
    const int source = std::exchange(near_, none);
    if (source == none) return false;
    const Rhythm& rhythm = sources_[source].rhythm;
    const double limit = run_.t + rhythm.remaining();
    const bool has_snapshot =
        source == snapshot_source_ && run_.t > snapshot_time_ && run_.t - snapshot_time_ <= 1.01 * rhythm.gap();
    const bool unresolvable = rhythm.gap() <= 4 * run_.instant();
    if (has_snapshot && (unresolvable || (is_cycle_alone(limit) && limit <= next_stop + 1e-3 * rhythm.remaining()))) {
        const double ahead = std::min(limit, next_stop) - run_.t;
        for (int i = 0; i < count(snapshot_); ++i)
            run_.y[i] += (run_.y[i] - snapshot_[i]) * ahead / (run_.t - snapshot_time_);
        run_.t += ahead;
        snapshot_source_ = none;
        return true;
    }
    const bool taken = snapshot_source_ != none && snapshot_source_ != source &&
                       run_.t <= snapshot_time_ + 1.01 * sources_[snapshot_source_].rhythm.gap();
    if (!taken) {
        snapshot_source_ = source;
        snapshot_time_ = run_.t;
        snapshot_ = run_.y;
    }
    return false;
}

int Zeno::way_on(double since, bool accumulates) const {
    const auto& transitions = run_.transitions;
    const auto in_cycle = [&](int source) { return sources_[source].rhythm.last() > since; };
    for (int i = 0; i < count(transitions) && accumulates; ++i)
        if (in_cycle(i) && transitions[i].zeno != none) return i;
    std::vector<std::string> cycle;
    for (int source = 0; source < count(sources_) && cycle.size() < 20; ++source)
        if (in_cycle(source))
            cycle.push_back(in_quotes(source < count(transitions) ? transitions[source].name
                                                                  : run_.surfaces[source - count(transitions)].name));
    const std::string names = joined(cycle, " -> ");
    if (accumulates)
        throw RunFailure(concat("the events ", names,
                                " accumulate at this time, and the model has no solution past it. Give one of the "
                                "transitions zeno = \"mode\" to say where to go on, or add hysteresis or a dwell time"),
                         Status::zeno);
    throw RunFailure(
        concat("there is an endless loop at this instant: ", names,
               ". Make a reset or a change of mode turn the guard off, or trigger on a crossing with rises or falls"),
        Status::zeno);
}

void Zeno::persist(Archive& archive) {
    archive(sources_, snapshot_time_, snapshot_);
    archive.index(snapshot_source_, none, count(sources_));
}

}  // namespace saltus::detail

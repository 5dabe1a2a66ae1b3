#include "hybrid/simulation/measures.hpp"

namespace saltus::detail {

namespace {

using Kind = Measure::Kind;

struct Peak {
    double value;
    double place = not_a_number;
};

/// Raises `best` to the greatest value of the polynomial on [-1, 1], which stands for `centre` ± `radius`.
void find_peak(const Enclosure& piece, Peak& best, double centre = 0, double radius = 1) {
    // The bound closes in as the square of the width, and so has reached rounding error by then.
    constexpr double least_radius = 0x1p-30;
    for (const double s : {-1, 0, 1})
        if (const double value = s == 0 ? piece.c[0] : piece.at(s); value > best.value)
            best = {value, centre + s * radius};
    double bending = 0;
    for (int k = 2; k <= piece.degree; ++k) bending += k * std::abs(piece.c[k]);
    const double reach = piece.radius() - piece.remainder;
    if (std::abs(piece.coefficient(1)) >= bending || piece.c[0] + reach <= best.value || radius == least_radius) return;
    for (const double middle : {-0.5, 0.5}) {
        Enclosure half = piece;
        half.recentre(middle, 0.5);
        find_peak(half, best, centre + middle * radius, 0.5 * radius);
    }
}

/// Over [-1, 1], of the polynomial times `other`.
double mean_product(const Enclosure& piece, const Enclosure& other) {
    double sum = 0;
    for (int j = 0; j <= piece.degree; ++j)
        for (int k = j % 2; k <= other.degree; k += 2) sum += piece.c[j] * other.c[k] / (j + k + 1);
    return sum;
}

}  // namespace

Measures::Measures(Run& run, Field& field, const ActiveSet& active, Integrator& integrator, Recorder& recorder)
    : run_(run),
      field_(field),
      active_(active),
      integrator_(integrator),
      recorder_(recorder),
      tallies_(run.model.measures.size()) {
    if (empty()) return;
    terms_ = run.model.make_measured_terms();
    counters_.resize(run.transitions.size() + run.model.constraints.all.size());
    for (int m = 0; m < count(tallies_); ++m) {
        const Measure& measure = run.model.measures[m];
        if (measure.kind != Kind::count) tallies_[m].reads.resize(measure.reads.size() + measure.surfaces.size());
        for (const int read : measure.reads)
            if (measure.kind == Kind::count) counters_[read].push_back(m);
        samples_.resize(std::max(samples_.size(), tallies_[m].reads.size()));
    }
    blurred_.resize(samples_.size());
    run.on_firing = [this](int transition) { count_firing(transition); };
}

void Measures::begin() {
    followed_until_ = run_.t;
    last_firing_ = not_a_number;
    slopes_.reset();
    for (int m = 0; m < count(tallies_); ++m) {
        Tally& tally = tallies_[m];
        tally.value = run_.model.measures[m].kind == Kind::count ? 0 : not_a_number;
        tally.covered = tally.size = 0;
        std::ranges::fill(tally.reads, Enclosure::constant(0));
    }
}

std::array<double, 2> Measures::window(const Measure& measure) const {
    const double from = measure.from_slot == none ? -infinity : run_.settings.shown(run_.held[measure.from_slot]);
    const double to = measure.to_slot == none ? infinity : run_.settings.shown(run_.held[measure.to_slot]);
    return {std::min(from, to), std::max(from, to)};
}

void Measures::count_firing(int transition) {
    // What one transition leaves is seen, also if the next undoes it at once.
    is_within_instant_ = true;
    if (std::exchange(last_firing_, run_.t) == run_.t) look_at_present();
    is_within_instant_ = false;
    for (const int m : counters_[transition]) {
        const auto [from, to] = window(run_.model.measures[m]);
        if (run_.settings.reached(from, run_.t) && run_.t <= to + run_.instant()) ++tallies_[m].value;
    }
}

// Whether more of the run could still change it.
bool Measures::is_open(int measure) const {
    const Kind kind = run_.model.measures[measure].kind;
    const Tally& tally = tallies_[measure];
    if (kind == Kind::count || kind == Kind::at_end || std::isnan(tally.covered)) return false;
    return (kind != Kind::first && kind != Kind::always) || std::isnan(tally.value);
}

void Measures::follow(double until) {
    // For one measure on one leg. It is some ten seconds of work, and a million corners.
    constexpr int most_pieces = 30'000'000;
    const double end = std::min(until, run_.t);
    if (end <= followed_until_) return;
    const double start = std::exchange(followed_until_, end);
    leg_length_ = end - start;
    for (int m = 0; m < count(tallies_); ++m) {
        const auto [from, to] = window(run_.model.measures[m]);
        pieces_left_ = most_pieces;
        if (from > end || to < start) continue;
        if (slopes_) slopes_->watch(m, std::max(from, start), std::min(to, end), is_open(m));
        sweep(m, std::max(from, start), std::min(to, end));
        if (pieces_left_ >= 0) continue;
        // A requirement that cannot be followed is not known to hold.
        take(m, Enclosure::constant(not_a_number), start, start);
        if (run_.on_notice)
            run_.on_notice(
                Notice::warning,
                concat("at t = ", rounded(run_.settings.shown(start)), ", ", in_quotes(run_.model.measures[m].name),
                       " varies too fast to be followed along one step, and is given up. Try max_step"));
    }
}

void Measures::look_at_present() {
    // The end of an accumulation is passed over, and counts with the values at its limit.
    const double start = std::exchange(followed_until_, run_.t);
    const Row* row = nullptr;
    for (int m = 0; m < count(tallies_); ++m) {
        const Measure& measure = run_.model.measures[m];
        const auto [from, to] = window(measure);
        if (!is_open(m) || !run_.settings.reached(from, run_.t) || run_.t > to + run_.instant()) continue;
        for (int k = 0; k < count(measure.reads); ++k) {
            const Variable& variable = run_.model.variables[measure.reads[k]];
            if (row == nullptr && variable.store == Variable::Store::computed) row = &recorder_.read(run_.t);
            const double value =
                row != nullptr ? row->values[measure.reads[k]] : recorder_.stored_value(variable, run_.t);
            // What has not jumped keeps the rounding error with which it got here.
            Enclosure& read = tallies_[m].reads[k];
            read = Enclosure::constant(value, 0, std::max(finite_or_zero(read.noise), epsilon * std::abs(value)));
        }
        take(m, evaluate(m, run_.t, run_.t), measure.is_integral() ? std::min(std::max(start, from), run_.t) : run_.t,
             run_.t);
    }
}

void Measures::sweep(int measure, double from, double to, bool may_cut) {
    // Of the size of the values. It is far under any error of the run itself.
    const double accuracy = 1e-2 * std::min(run_.settings.tolerance.relative, 1e-8);
    // Of the leg, since near t = 0 an instant has no length. To an integral, a longer piece than that is nothing.
    const Kind kind = run_.model.measures[measure].kind;
    const double shortest = run_.model.measures[measure].is_integral() ? accuracy : 1e-15;
    if (!is_open(measure) || --pieces_left_ < 0) return;
    enclose_reads(measure, from, to);
    const Enclosure piece = evaluate(measure, from, to);
    Tally& tally = tallies_[measure];
    if (piece.remainder <= accuracy * std::max(tally.size, std::abs(piece.c[0])) + 4 * finite_or_zero(piece.noise))
        return take(measure, piece, from, to);
    if ((kind == Kind::max && piece.c[0] + piece.radius() <= tally.value) ||
        (kind == Kind::min && piece.c[0] - piece.radius() >= tally.value))
        return;
    const double middle = 0.5 * (from + to);
    if (to - from <= std::max(run_.settings.instant_at(to), shortest * leg_length_) || std::isnan(piece.c[0])) {
        // The constant term of a wide bound is no value of the expression.
        for (Enclosure& read : tally.reads) read = Enclosure::constant(read.c[0], 0, read.noise);
        return take(measure, Enclosure::constant(evaluate(measure, middle, middle).c[0]), from, to);
    }
    // A corner is cut out at once. What lies beside it is halved next, so that the recursion stays shallow.
    const auto [before, after] = terms_->corner;
    const std::array cuts{from, std::lerp(from, to, 0.5 * (1 + before)), std::lerp(from, to, 0.5 * (1 + after)), to};
    if (may_cut && cuts[1] < cuts[2] && after - before < 1) {
        for (int k = 0; k < 3; ++k)
            if (cuts[k] < cuts[k + 1]) sweep(measure, cuts[k], cuts[k + 1], k == 1);
        return;
    }
    sweep(measure, from, middle);
    sweep(measure, middle, to);
}

void Measures::take(int measure, const Enclosure& piece, double from, double to) {
    const Kind kind = run_.model.measures[measure].kind;
    Tally& tally = tallies_[measure];
    const bool is_first = std::isnan(tally.value);
    tally.covered += std::isnan(piece.c[0]) && kind != Kind::always ? not_a_number : to - from;
    tally.size = std::max(tally.size, finite_or_zero(std::abs(piece.c[0])));
    double at = not_a_number;  // where it has given the measure a new value
    if (kind <= Kind::min) {
        const double sign = kind == Kind::max ? 1 : -1;
        Peak peak{is_first ? -infinity : sign * tally.value};
        find_peak(kind == Kind::max ? piece : -piece, peak);
        tally.value = sign * peak.value;
        if (!std::isnan(peak.place)) at = std::lerp(from, to, 0.5 * (1 + peak.place));
    } else if (kind < Kind::first) {
        tally.value =
            (is_first ? 0 : tally.value) +
            (to > from ? (to - from) * mean_product(piece, kind == Kind::rms ? piece : Enclosure::constant(1)) : 0);
    } else if ((piece.c[0] == 1) != (kind == Kind::always)) {
        at = tally.value = kind == Kind::last ? to : from;
    }
    if (!slopes_ || kind == Kind::always) return;
    if (!is_within_instant_ && run_.model.measures[measure].is_integral())
        slopes_->integrate(measure, piece, from, to, leg_length_);
    else if (!is_within_instant_) slopes_->mark(measure, piece, from, to, at, leg_length_);
    else if (!std::isnan(at)) slopes_->mark_within_instant(measure);
}

void Measures::vary(Variation* variation) {
    slopes_.reset();
    if (variation != nullptr && !empty()) slopes_.emplace(run_, field_, active_, recorder_, *terms_, *variation);
}

double Measures::value(int measure, bool has_ended) {
    const Measure& info = run_.model.measures[measure];
    Tally& tally = tallies_[measure];
    if (std::isnan(tally.covered)) return not_a_number;
    switch (info.kind) {
        case Kind::max:
        case Kind::min:
        case Kind::count: return tally.value;
        case Kind::mean: return tally.value / tally.covered;
        case Kind::rms: return std::sqrt(std::max(tally.value, 0.0) / tally.covered);
        case Kind::at_end: break;
        default: return run_.settings.shown(tally.value);
    }
    if (!has_ended) return not_a_number;
    const int variables = count(run_.model.variables);
    bool is_null = false;
    for (int k = 0; k < count(info.reads); ++k) {
        const int read = info.reads[k];
        const double given = read < variables ? recorder_.read(run_.t).values[read] : value(read - variables, true);
        tally.reads[k] = Enclosure::constant(given, 0, finite_or_zero(epsilon * std::abs(given)));
        is_null |= std::isnan(given);
    }
    return is_null || evaluate(measure, run_.t, run_.t).c[0] != 1 ? run_.settings.shown(run_.t) : not_a_number;
}

Vector Measures::read() const {
    Vector numbers;
    for (const Tally& tally : tallies_) numbers.insert(numbers.end(), {tally.value, tally.covered});
    if (!empty()) numbers.push_back(followed_until_);
    return numbers;
}

void Measures::set(const Vector& numbers) {
    for (std::size_t m = 0; m < tallies_.size(); ++m)
        std::tie(tallies_[m].value, tallies_[m].covered) = std::pair(numbers[2 * m], numbers[2 * m + 1]);
    if (!empty()) followed_until_ = numbers.back();
    Archive::require(std::isfinite(followed_until_));
}

void Measures::persist(Archive& archive) {
    Vector numbers = read();
    archive(numbers);
    set(numbers);
    for (Tally& tally : tallies_) {
        archive(tally.size);
        for (Enclosure& one : tally.reads) archive(one.noise);
    }
}

}  // namespace saltus::detail

#include "hybrid/simulation/measure_slopes.hpp"

#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// Of a leg. A piece that holds a corner is shorter than the first, and so a corner lies within the second of its ends.
constexpr double corner_piece = 1e-9;
constexpr double near_corner = 1e-7;

/// Two values that differ by less than this share are one, on both sides of a corner.
constexpr double no_jump = 1e-7;

/// Gauss's rule with seven points on [-1, 1], from the middle outward.
constexpr std::array gauss_nodes{0.0, 0.4058451513773972, 0.7415311855993945, 0.9491079123427585};
constexpr std::array gauss_weights{0.4179591836734694, 0.3818300505051189, 0.2797053914892766, 0.1294849661688697};

}  // namespace

MeasureSlopes::MeasureSlopes(Run& run, Field& field, const ActiveSet& active, Recorder& recorder, MeasuredTerms& terms,
                             Variation& variation)
    : run_(run),
      field_(field),
      active_(active),
      recorder_(recorder),
      terms_(terms),
      variation_(variation),
      tallies_(run.model.measures.size(), {Vector(variation.size()), Vector(variation.size())}),
      variables_(run.model.variables.size()),
      column_(variation.tangents().width()),
      shifts_(variation.size()),
      state_(run.y) {
    // More near misses than this in one step are rare enough to allocate for.
    constexpr std::size_t usual_turns = 16;
    turns_.reserve(usual_turns);
    for (int m = 0; m < count(tallies_); ++m) {
        const Measure& info = run.model.measures[m];
        tallies_[m].grazes.resize(variation.size());
        if (info.kind >= Measure::Kind::count) continue;
        reads_.assign(info.reads.size() + info.surfaces.size(), 0);
        direction_.assign(1 + reads_.size() + run.held.size(), 0);
        moved_.reserve(direction_.size());
        terms.differentiate(m, {run.t, reads_.data(), run.held.data()}, direction_.data(), results_);
        tallies_[m].corners.assign(results_.size() / 2 - 1, Turns(run));
    }
}

void MeasureSlopes::read(int measure, double t) {
    const Measure& info = run_.model.measures[measure];
    const Row& row = recorder_.read(t);
    reads_.clear();
    for (const int variable : info.reads) reads_.push_back(row.values[variable]);
    for (const int j : info.surfaces) reads_.push_back(active_.is_held(j) ? 1 : 0);
}

// After `read`. A blend of its own switches has no formula.
void MeasureSlopes::evaluate(int measure, double t, const double* column, Vector& out) {
    const Measure& info = run_.model.measures[measure];
    Tangents& tangents = variation_.tangents();
    variation_.variables_at(t, column, variables_.data());
    direction_.assign({column[tangents.of_time()]});
    for (const int variable : info.reads) direction_.push_back(variables_[variable]);
    direction_.resize(1 + reads_.size());
    direction_.insert(direction_.end(), column + tangents.of_slot(0), column + tangents.of_time());
    terms_.differentiate(measure, {t, reads_.data(), run_.held.data()}, direction_.data(), out);
    if (!info.may_blend || active_.empty()) return;
    const auto blend = [&](double* value) {
        field_.solve_unknowns();
        read(measure, run_.t);
        field_.blend(run_.t, run_.y.data(), 1, value, [&](Point at, double* branch) {
            terms_.differentiate(measure, {at.t, reads_.data(), at.held}, direction_.data(), branch_);
            *branch = branch_[0];
        });
    };
    Linearization& linearization = variation_.linearization_at(t);
    linearization.difference(column, 1, &out[1], blend);
    linearization.visit([&] { blend(out.data()); });
}

void MeasureSlopes::evaluate_along_flow(int measure, double t) {
    std::ranges::copy(variation_.rate_at(t), column_.begin());
    column_[variation_.tangents().of_time()] = 1;
    read(measure, t);
    evaluate(measure, t, column_.data(), along_flow_);
}

double MeasureSlopes::shift_of_window(int slot, int k) {
    return run_.settings.shown(variation_.tangents()[k][variation_.tangents().of_slot(slot)]);
}

// Returns whether it is an end of the window.
bool MeasureSlopes::find_shifts(int measure, double t, double leg_length, Vector& shifts) {
    const Measure& info = run_.model.measures[measure];
    const double near = corner_piece * leg_length + run_.settings.instant_at(t);
    for (const int slot : {info.from_slot, info.to_slot}) {
        if (slot == none || std::abs(run_.settings.shown(run_.held[slot]) - t) > 2 * near) continue;
        for (int k = 0; k < count(shifts); ++k) shifts[k] = shift_of_window(slot, k);
        return true;
    }
    if (std::isnan(instant_) || t - instant_ <= 2 * near) {
        for (int k = 0; k < count(shifts); ++k)
            shifts[k] = std::isnan(instant_) ? variation_.ends().start[k] : variation_.last_shift(k);
        return false;
    }
    evaluate_along_flow(measure, t);
    int corner = none;
    double nearest = near_corner * leg_length + near;
    for (int place = 2; place < count(along_flow_); place += 2) {
        if (const double distance = std::abs(along_flow_[place] / along_flow_[place + 1]); distance < nearest) {
            nearest = distance;
            corner = place + 1;
        }
    }
    std::ranges::fill(shifts, 0);
    for (int k = 0; k < count(shifts) && corner != none; ++k) {
        evaluate(measure, t, variation_.column_at(k, t), results_);
        shifts[k] = -results_[corner] / along_flow_[corner];
    }
    return false;
}

void MeasureSlopes::integrate(int measure, const Enclosure& piece, double from, double to, double leg_length) {
    if (to - from <= corner_piece * leg_length || from < variation_.step_began()) return;
    Tally& tally = tallies_[measure];
    const bool is_square = run_.model.measures[measure].kind == Measure::Kind::rms;
    const auto integrand = [&](double s) { return is_square ? piece.at(s) * piece.at(s) : piece.at(s); };
    const double jump = tally.value - integrand(-1);
    const bool is_first = std::isnan(tally.at);
    if (is_first || std::abs(jump) > no_jump * std::max(std::abs(tally.value), std::abs(integrand(0)))) {
        find_shifts(measure, from, leg_length, shifts_);
        add_scaled(tally.slopes, jump, shifts_.data());
        if (is_first) tally.shifts = shifts_;
    }
    for (int node = 1 - count(gauss_nodes); node < count(gauss_nodes); ++node) {
        const double s = std::copysign(gauss_nodes[std::abs(node)], node);
        const double t = std::lerp(from, to, 0.5 * (1 + s));
        const double weight = gauss_weights[std::abs(node)] * (to - from) * (is_square ? piece.at(s) : 0.5);
        read(measure, t);
        for (int k = 0; k < variation_.size(); ++k) {
            evaluate(measure, t, variation_.column_at(k, t), results_);
            tally.slopes[k] += weight * results_[1];
        }
    }
    tally.at = to;
    tally.value = integrand(1);
}

void MeasureSlopes::take_point(int measure, double t, double leg_length) {
    Tally& tally = tallies_[measure];
    tally.is_on_window = find_shifts(measure, t, leg_length, tally.shifts);
    tally.rate = 1;
    if (run_.model.measures[measure].kind >= Measure::Kind::first) return;
    evaluate_along_flow(measure, t);
    tally.value = along_flow_[0];
    // Before the first instant, and after one that stops the run, a column has its shift in it.
    tally.rate = std::isnan(instant_) || variation_.has_stopped() ? 0 : along_flow_[1];
    for (int k = 0; k < variation_.size(); ++k) {
        evaluate(measure, t, variation_.column_at(k, t), results_);
        tally.slopes[k] = results_[1];
    }
}

void MeasureSlopes::mark(int measure, const Enclosure& piece, double from, double to, double at, double leg_length) {
    Tally& tally = tallies_[measure];
    const bool is_extreme = run_.model.measures[measure].kind < Measure::Kind::first;
    const double inset = corner_piece * leg_length;
    if (is_extreme && to > from && to - from <= inset) {
        if (std::isnan(at)) return;
        tally.is_on_corner = true;
        tally.value = piece.c[0];
        return;
    }
    if (std::exchange(tally.is_on_corner, false) && std::isnan(at) &&
        std::abs(piece.at(-1) - tally.value) <= no_jump * std::abs(tally.value))
        at = from;
    if (std::isnan(at)) return;
    // At its very end, a piece's expression may read as the next one's.
    const double room = is_extreme ? std::min(inset, 0.5 * (to - from)) : 0;
    take_point(measure, std::clamp(at, from + room, std::max(from + room, to - room)), leg_length);
    tally.at = at;
}

void MeasureSlopes::mark_within_instant(int measure) {
    Tally& tally = tallies_[measure];
    const bool is_extreme = run_.model.measures[measure].kind < Measure::Kind::first;
    std::ranges::fill(tally.slopes, is_extreme ? not_a_number : 0);
    tally.at = run_.t;
    tally.rate = 1;
    tally.is_on_window = false;
}

void MeasureSlopes::note_instant() {
    instant_ = run_.t;
    for (int m = 0; m < count(tallies_); ++m) {
        Tally& tally = tallies_[m];
        if (run_.model.measures[m].is_integral() || tally.is_on_window || !run_.settings.reached(run_.t, tally.at))
            continue;
        for (int k = 0; k < variation_.size(); ++k) tally.shifts[k] = variation_.last_shift(k);
    }
}

double MeasureSlopes::slope(int measure, int k, double value, double covered) {
    using Kind = Measure::Kind;
    const Measure& info = run_.model.measures[measure];
    const Tally& tally = tallies_[measure];
    if (std::isnan(value + covered) || !variation_.loss(k).empty()) return not_a_number;
    if (!std::isnan(graze(measure, k, value))) return not_a_number;
    if (info.kind == Kind::count || (info.is_integral() && std::isnan(tally.at))) return 0;
    const double end = run_.settings.shown(variation_.end_shift(k));
    // A window that ends just where the run does may grow only one way.
    const auto is_cut_at = [&](int slot, double t, double shift) {
        return slot != none && std::abs(run_.settings.shown(run_.held[slot]) - t) <= run_.instant() &&
               shift_of_window(slot, k) != shift && (info.is_integral() || std::abs(tally.at - t) <= run_.instant());
    };
    for (const int slot : {info.from_slot, info.to_slot})
        if (is_cut_at(slot, run_.settings.start, variation_.ends().start[k]) || is_cut_at(slot, run_.t, end))
            return not_a_number;
    if (!info.is_integral()) {
        const bool is_at_end = !tally.is_on_window && run_.settings.reached(run_.t, tally.at);
        const double slope = tally.slopes[k] + (tally.rate != 0 ? tally.rate * (is_at_end ? end : tally.shifts[k]) : 0);
        return info.kind >= Kind::first ? run_.settings.shown(slope) : slope;
    }
    double last = end;
    for (const int slot : {info.from_slot, info.to_slot})
        if (slot != none && std::abs(run_.settings.shown(run_.held[slot]) - tally.at) <= run_.instant() &&
            !run_.settings.reached(run_.t, tally.at))
            last = shift_of_window(slot, k);
    const double of_integral = tally.slopes[k] + tally.value * last;
    if (info.kind == Kind::integral) return run_.settings.shown(of_integral);
    const double of_mean = (of_integral - value / covered * (last - tally.shifts[k])) / covered;
    return info.kind == Kind::mean || of_mean == 0 ? of_mean : of_mean / (2 * std::sqrt(value / covered));
}

}  // namespace saltus::detail

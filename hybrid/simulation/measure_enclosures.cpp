// The Taylor model of a measure's expression on one piece of a leg.

#include "hybrid/motion/focus.hpp"
#include "hybrid/simulation/measures.hpp"

namespace saltus::detail {

Enclosure Measures::fit(const chebyshev::Samples& samples, double from, double to, double noise) const {
    // Of the leg, on which all is smooth. What a fit still misses on a piece this short is rounding error.
    constexpr double resolved = 1.0 / 256;
    const auto [low, high] = std::ranges::minmax(samples);
    Enclosure fitted =
        chebyshev::fit(samples, noise + (to > from ? (high - low) * std::min(1.0, run_.instant() / (to - from)) : 0));
    if (to - from < resolved * leg_length_ && fitted.remainder < infinity)
        fitted.noise += std::exchange(fitted.remainder, 0);
    return fitted;
}

// Samples serve for a definition that may be a blend of branches, or whose states each have a polynomial of their own.
void Measures::fit_reads(int measure, double from, double to) {
    const std::vector<int>& reads = run_.model.measures[measure].reads;
    for (int node = 0; node < chebyshev::nodes; ++node) {
        const Row& row = recorder_.read(std::lerp(from, to, 0.5 * (1 + chebyshev::node(node))));
        for (int k = 0; k < count(reads); ++k) samples_[k][node] = row.values[reads[k]];
    }
    for (int k = 0; k < count(reads); ++k) tallies_[measure].reads[k] = fit(samples_[k], from, to, 0);
}

void Measures::enclose_reads(int measure, double from, double to) {
    const Segment* step = run_.focus == nullptr ? &integrator_.segment() : nullptr;
    const double first = step != nullptr ? step->theta_at(from) : 0;
    const double last = step != nullptr ? step->theta_at(to) : 0;
    for (int k = 0; k < count(run_.model.measures[measure].reads); ++k) {
        const Variable& variable = run_.model.variables[run_.model.measures[measure].reads[k]];
        Enclosure& read = tallies_[measure].reads[k];
        if (variable.store == Variable::Store::held) read.assign(run_.held[variable.index]);
        else if (variable.store == Variable::Store::y)
            read =
                Enclosure::constant(variable.scale) * (step != nullptr ? step->enclose(variable.index, first, last)
                                                                       : run_.focus->enclose(variable.index, from, to));
        else if (step == nullptr || field_.has_multipliers() ||
                 !run_.equations->enclose_definition(variable.index, *step, first, last, run_.held.data(), read))
            return fit_reads(measure, from, to);
        // An event is placed to an instant, and so a value there is good only to what it moves in one.
        if (to > from) read.noise += std::abs(read.coefficient(1)) * 2 * run_.instant() / (to - from);
    }
}

// Its own switches are blended as those of a definition are.
Enclosure Measures::fit_blend(int measure, const Enclosure& time, double from, double to) {
    const Measure& info = run_.model.measures[measure];
    const auto blend_at = [&](double t, double& out, auto of_branch) {
        const double* y = recorder_.state_at(t);
        const WholeView whole(run_);
        field_.blend(t, y, 1, &out, [&](Point at, double* value) { *value = of_branch(at.held); });
    };
    double remainder = 0;
    blend_at(time.c[0], remainder, [&](const double* held) {
        return terms_->enclose(measure, time, tallies_[measure].reads, held).remainder;
    });
    if (!std::isfinite(remainder) && to > from) return Enclosure::constant(0, infinity);
    std::ranges::copy(tallies_[measure].reads, blurred_.begin());
    chebyshev::Samples samples{};
    double largest = 0;
    for (int node = 0; node < chebyshev::nodes; ++node) {
        const double t = std::lerp(from, to, 0.5 * (1 + chebyshev::node(node)));
        const Row& row = recorder_.read(t);
        for (int k = 0; k < count(info.reads); ++k)
            blurred_[k] = Enclosure::constant(row.values[info.reads[k]], 0, blurred_[k].noise);
        blend_at(t, samples[node], [&](const double* held) {
            const double value = terms_->enclose(measure, Enclosure::constant(t), blurred_, held).c[0];
            largest = std::max(largest, std::abs(value));
            return value;
        });
    }
    return fit(samples, from, to, 4 * epsilon * largest);
}

// A requirement holds also if it does so with values that are equal to within the tolerance, as a body at rest on a
// stop is.
Enclosure Measures::evaluate(int measure, double from, double to) {
    // Values are equal if they are within four times their noise.
    constexpr double share = 0.25;
    Enclosure time = Enclosure::constant(0.5 * (from + to), 0, 0.5 * run_.settings.instant_at(to));
    time.degree = 1;
    time.c[1] = 0.5 * (to - from);
    const Measure& info = run_.model.measures[measure];
    std::vector<Enclosure>& reads = tallies_[measure].reads;
    for (int k = 0; k < count(info.surfaces); ++k)
        reads[info.reads.size() + k].assign(active_.is_held(info.surfaces[k]) ? 1 : 0);
    const Enclosure plain = terms_->enclose(measure, time, reads, run_.held.data());
    if (info.may_blend && !active_.empty() && plain.remainder < infinity) return fit_blend(measure, time, from, to);
    if (!info.is_requirement() || (plain.c[0] == 1 && plain.remainder == 0)) return plain;
    std::ranges::copy(reads, blurred_.begin());
    for (int k = 0; k < count(info.reads); ++k) {
        const Variable* variable =
            info.reads[k] < count(run_.model.variables) ? &run_.model.variables[info.reads[k]] : nullptr;
        const double scale = variable != nullptr ? variable->scale : 1;
        if (variable == nullptr || variable->store != Variable::Store::held)
            blurred_[k].noise += share * scale * run_.settings.tolerance.at(reads[k].c[0] / scale);
    }
    const Enclosure lenient = terms_->enclose(measure, time, blurred_, run_.held.data());
    if (lenient.c[0] == 1 && lenient.remainder == 0) return lenient;
    return Enclosure::constant(std::max(plain.c[0], lenient.c[0]), plain.remainder + lenient.remainder);
}

}  // namespace saltus::detail

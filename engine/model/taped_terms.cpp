#include "engine/model/taped_terms.hpp"

#include "engine/expression/differentiate.hpp"
#include "engine/expression/enclose.hpp"
#include "hybrid/numerics/polynomial.hpp"

namespace saltus::detail {

namespace {

/// In units of noise. It is how far apart two values may be, and still be equal.
constexpr double blur = 4;

bool is_monotone(const Enclosure& x) {
    double bending = 0;
    for (int k = 2; k <= x.degree; ++k) bending += k * std::abs(x.c[k]);
    return bending < 0.5 * std::abs(x.coefficient(1));
}

/// A function that is constant between its steps, and never comes back to a value.
template <class Step>
Enclosure stepwise(const Enclosure& x, Step step) {
    const double radius = x.radius();
    const double reach = sign_of(x.coefficient(1)) * x.remainder;
    const std::array ends =
        is_monotone(x) ? std::array{x.at(-1) - reach, x.at(1) + reach} : std::array{x.c[0] - radius, x.c[0] + radius};
    const bool is_decided =
        radius <= 0.5 * x.noise || std::isnan(x.c[0]) || (radius < infinity && step(ends[0]) == step(ends[1]));
    return Enclosure::constant(step(x.c[0]), is_decided ? 0 : infinity);
}

/// Where a monotone function is within `margin` of zero, with some room.
std::array<double, 2> near_zero(const Enclosure& x, double margin) {
    // The slope stays within half of the middle one, so Newton's method is done by then.
    constexpr int iterations = 6;
    double root = 0;
    for (int k = 0; k < iterations; ++k) {
        const auto [value, slope] = value_and_slope(x.c.data(), x.degree, root);
        root = std::clamp(root - value / slope, -1.0, 1.0);
    }
    const double room = 4 * (margin + x.remainder) / std::abs(x.c[1]);
    return {std::max(-1.0, root - room), std::min(1.0, root + room)};
}

/// What MeasuredTerms::differentiate gives.
Tape differentiated(const Tape& tape) {
    Graph graph;
    std::vector<int> values = read_tape(tape, graph);
    int reads = 0;
    for (const int id : graph.cone(std::array{values.front()})) {
        const Node node = graph[id];
        const Term a = graph.term(node.operands[0]);
        const Term b = graph.term(node.operands[1]);
        if (node.op == Op::load && node.array == Array::y) reads = std::max(reads, node.index + 1);
        if (node.op == Op::abs) values.push_back(a.id);
        if (node.op == Op::floor || node.op == Op::ceil) values.push_back((a - call(Op::floor, a + 0.5)).id);
        if (node.op >= Op::minimum && node.op <= Op::equal && node.op != Op::clip) values.push_back((a - b).id);
        for (const double below : {0, 1})
            if (node.op == Op::rank) values.push_back((a - call(Op::entry, graph.term(id) - below, b)).id);
    }
    const std::vector<int> slopes = differentiate(graph, values, [&](Term leaf) {
        const Node load = leaf.node();
        if (load.array == Array::scratch) return leaf.has(on_time) ? graph.load(Array::auxiliary, 0) : leaf.number(0);
        return graph.load(Array::auxiliary, 1 + load.index + (load.array == Array::held ? reads : 0));
    });
    std::vector<int> pairs;
    for (int k = 0; k < count(values); ++k) pairs.insert(pairs.end(), {values[k], slopes[k]});
    return make_tape(graph, pairs);
}

class TapedTerms final : public MeasuredTerms {
public:
    explicit TapedTerms(std::shared_ptr<const std::vector<Tape>> tapes) : tapes_(std::move(tapes)) {
        for (const Tape& tape : *tapes_) values_.resize(std::max(values_.size(), tape.steps.size()));
    }

    Enclosure enclose(int measure, const Enclosure& time, std::span<const Enclosure> reads,
                      const double* held) override {
        const Tape& tape = (*tapes_)[measure];
        corner = {-1, 1};
        for (int place = 0; place < count(tape.steps); ++place) {
            const Node& step = tape.steps[place];
            if (step.op == Op::constant) values_[place].assign(step.value);
            else if (step.op != Op::load) values_[place] = combine(step);
            else if (step.array == Array::held) values_[place].assign(held[step.index]);
            else values_[place] = step.array == Array::y ? reads[step.index] : time;
        }
        return values_[tape.stores.front().source];
    }

    void differentiate(int measure, Point at, const double* direction, Vector& out) override {
        slopes_.resize(tapes_->size());
        Tape& tape = slopes_[measure];
        if (tape.steps.empty()) tape = differentiated((*tapes_)[measure]);
        out.resize(tape.stores.size());
        scratch_.resize(tape.scratch_size());
        scratch_[passed::time] = at.t;
        interpret(tape, at.y, at.held, direction, out.data(), scratch_.data());
    }

private:
    Enclosure compared(Op op, const Enclosure& a, const Enclosure& b) {
        const Enclosure gap = a - b;
        if (!std::isfinite(gap.c[0]))
            return Enclosure::constant(apply(op, a.c[0], b.c[0], 0),
                                       a.remainder + b.remainder < infinity || std::isnan(gap.c[0]) ? 0 : infinity);
        const double margin = blur * finite_or_zero(gap.noise);
        const Enclosure sign =
            stepwise(gap, [=](double value) { return std::abs(value) <= margin ? 0 : sign_of(value); });
        if (sign.remainder > 0 && corner == std::array{-1.0, 1.0} && is_monotone(gap)) corner = near_zero(gap, margin);
        return Enclosure::constant(apply(op, sign.c[0], 0, 0), sign.remainder);
    }

    /// Round its corner it still has a range, so a piece that cannot matter need not be cut.
    Enclosure greater(const Enclosure& a, const Enclosure& b) {
        if (std::isnan(a.c[0] + b.c[0])) return Enclosure::constant(not_a_number);
        const Enclosure is_less = compared(Op::less, a, b);
        if (is_less.remainder == 0) return is_less.c[0] != 0 ? b : a;
        const double low = std::max(a.c[0] - a.radius(), b.c[0] - b.radius());
        const double high = std::max(a.c[0] + a.radius(), b.c[0] + b.radius());
        if (!(high - low < infinity)) return Enclosure::constant(std::max(a.c[0], b.c[0]), infinity);
        return Enclosure::constant(0.5 * (low + high), 0.5 * (high - low), std::max(a.noise, b.noise));
    }

    Enclosure combine(const Node& step) {
        const Enclosure& a = values_[step.operands[0]];
        const Enclosure& b = operand_count(step.op) > 1 ? values_[step.operands[1]] : a;
        const auto is_surely = [](const Enclosure& truth, double value) {
            return truth.c[0] == value && truth.remainder == 0;
        };
        if (step.op == Op::select) {
            const Enclosure& chosen = a.c[0] != 0 ? b : values_[step.operands[2]];
            return a.remainder == 0 ? chosen : Enclosure::constant(chosen.c[0], infinity);
        }
        if ((step.traits & moving) == 0) return Enclosure::constant(apply(step.op, a.c[0], b.c[0], 0));
        if (step.op == Op::maximum) return greater(a, b);
        if (step.op == Op::minimum) return -greater(-a, -b);
        if (step.op == Op::equal && &a == &b) return Enclosure::constant(std::isnan(a.c[0]) ? 0 : 1);
        if (step.op >= Op::less && step.op <= Op::equal) return compared(step.op, a, b);
        if (const double decisive = step.op == Op::both ? 0 : 1;
            (step.op == Op::both || step.op == Op::either) && (is_surely(a, decisive) || is_surely(b, decisive)))
            return Enclosure::constant(decisive);
        if (step.op != Op::floor && step.op != Op::ceil && step.op != Op::rank) return enclose_operation(step.op, a, b);
        const double margin = (step.op == Op::ceil ? -blur : blur) * finite_or_zero(a.noise);
        const auto step_at = [&](double value) { return apply(step.op, value + margin, b.c[0], 0); };
        const Enclosure stair = stepwise(a, step_at);
        if (stair.remainder > 0 && corner == std::array{-1.0, 1.0} && is_monotone(a)) {
            const double upper = std::ceil(0.5 * (step_at(a.at(-1)) + step_at(a.at(1))));
            const double edge =
                step.op == Op::rank ? apply(Op::entry, upper - 1, b.c[0], 0) : upper - (step.op == Op::ceil ? 1 : 0);
            corner = near_zero(a - Enclosure::constant(edge), std::abs(margin));
        }
        return stair;
    }

    std::shared_ptr<const std::vector<Tape>> tapes_;
    std::vector<Enclosure> values_;
    std::vector<Tape> slopes_;
    Vector scratch_;
};

}  // namespace

std::unique_ptr<MeasuredTerms> make_taped_terms(std::shared_ptr<const std::vector<Tape>> tapes) {
    return std::make_unique<TapedTerms>(std::move(tapes));
}

}  // namespace saltus::detail

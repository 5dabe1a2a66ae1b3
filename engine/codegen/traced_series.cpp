#include "engine/codegen/traced_series.hpp"

#include "engine/codegen/traced_surface.hpp"
#include "hybrid/numerics/bernstein.hpp"
#include "hybrid/stepping/series_kernel.hpp"

namespace saltus::detail {

namespace {

class SeriesTracer {
public:
    SeriesTracer(SeriesRules& rules, std::span<const int> flows, int surfaces, int order)
        : rules_(rules),
          graph_(rules.graph),
          flows_(flows),
          layout_(order, count(flows), surfaces),
          roots_(layout_.end(), -1),
          t_(input(SeriesLayout::t)),
          unit_(input(SeriesLayout::unit)) {}

    /// Returns false if the graph outgrows `most_nodes`.
    bool expand(int most_nodes) {
        const std::vector<int> cone = rules_.cone(flows_);
        const int time = graph_.time().id;
        // For each order, the coefficient of each node.
        std::vector<std::vector<int>> known(layout_.order, std::vector<int>(graph_.size()));
        const auto c = [&](int id, int k) { return graph_.term(known[k][id]); };
        graph_.substitute(
            cone, [&](Term leaf) { return leaf.id == time ? t_ : leaf; }, known[0]);
        Curves states;
        for (int i = 0; i < layout_.size; ++i) states.push_back({graph_.load(Array::y, i, on_state)});
        for (int k = 0; k < layout_.order; ++k) {
            for (const int id : cone) {
                if (k == 0 || k > rules_.degree(id)) continue;
                const Node node = graph_[id];
                known[k][id] =
                    (node.op != Op::load ? rules_.coefficient(id, k, c) : (id == time ? unit_ : states[node.index][k]))
                        .id;
            }
            for (int i = 0; i < layout_.size; ++i) states[i].push_back((1.0 / (k + 1) * unit_) * c(flows_[i], k));
            if (graph_.size() > most_nodes) return false;
        }
        std::array<Term, 2> tail{graph_.constant(0), graph_.constant(0)};
        for (int i = 0; i < layout_.size; ++i) {
            put(layout_.series(i), states[i]);
            const Term weight = t_.number(1) / tolerance_at(abs(states[i][0]));
            for (int k = 0; k < 2; ++k) tail[k] = worse(tail[k], abs(states[i][layout_.order - 1 + k]) * weight);
        }
        roots_[SeriesLayout::reach] = (unit_ * reach_of_series(tail[0], tail[1], layout_.order) + poison_).id;
        expanded_ = std::move(states);
        return true;
    }

    void finish(std::span<const int> surfaces) {
        const Term h = input(SeriesLayout::h);
        const Curves curves = scaled_curves(h / unit_);
        std::vector<Term> ends;
        std::vector<Term> centres;
        std::vector<Term> radii;
        for (int i = 0; i < layout_.size; ++i) {
            put(layout_.curve(i), curves[i]);
            const auto [rise, bulge] = rise_and_bulge(curves[i].data(), layout_.order);
            ends.push_back(curves[i][0] + rise);
            centres.push_back(curves[i][0] + 0.5 * rise);
            radii.push_back(0.5 * abs(rise) + bulge);
        }
        put(layout_.end_state(), ends);
        add_error(h, curves, ends);
        const std::vector<int> bounds = trace_bounds(surfaces, t_, h, centres, radii);
        std::ranges::copy(bounds, roots_.begin() + layout_.bounds());
    }

    void refine(std::span<const int> surfaces) {
        const Term h = input(SeriesLayout::h);
        Curves curves = expanded_;
        for (int i = 0; i < layout_.size; ++i)
            for (int k = 0; k <= layout_.order; ++k)
                if (!curves[i][k].is(0)) curves[i][k] = input(layout_.curve(i) + k);
        for (int j = 0; j < layout_.refined; ++j) {
            std::optional<TracedPolynomial> traced = trace_polynomial(graph_.term(surfaces[j]), t_, h, curves);
            if (!traced) continue;
            put(layout_.powers(j), traced->powers);
            roots_[layout_.noise(j)] = traced->noise.id;
            to_bernstein(traced->powers.data(), layout_.order);
            put(layout_.controls(j), traced->powers);
        }
    }

    Tape take_tape() {
        Tape tape = make_tape(graph_, roots_);
        fuse_products(tape);
        std::ranges::fill(roots_, -1);
        poison_ = graph_.constant(0);
        return tape;
    }

private:
    Term input(int index) { return graph_.load(Array::out, index); }
    Term tolerance_at(Term size) { return input(SeriesLayout::atol) + input(SeriesLayout::rtol) * size; }

    void put(int first, const std::vector<Term>& terms) {
        for (int i = 0; i < count(terms); ++i) roots_[first + i] = terms[i].id;
    }

    /// The larger one. What is not finite goes into `poison_`, since a maximum could hide it.
    Term worse(Term so_far, Term next) {
        if (next.is(0)) return so_far;
        poison_ = poison_ + (next - next);
        return so_far.is(0) ? next : larger(so_far, next);
    }

    Curves scaled_curves(Term ratio) {
        std::vector<Term> powers{ratio.number(1), ratio};
        for (int k = 2; k <= layout_.order; ++k) powers.push_back(powers[k / 2] * powers[k - k / 2]);
        Curves curves = expanded_;
        for (int i = 0; i < layout_.size; ++i)
            for (int k = 0; k <= layout_.order; ++k)
                if (!curves[i][k].is(0)) curves[i][k] = powers[k] * input(layout_.series(i) + k);
        return curves;
    }

    void add_error(Term h, const Curves& curves, const std::vector<Term>& ends) {
        const int time = graph_.time().id;
        const auto at_end = [&](Term leaf) {
            if (leaf.id == time) return input(SeriesLayout::t_end);
            return leaf.node().array == Array::y ? ends[leaf.node().index] : leaf;
        };
        std::vector<int> copies;
        graph_.substitute(graph_.cone(flows_), at_end, copies);
        Term error = graph_.constant(0);
        for (int i = 0; i < layout_.size; ++i) {
            const Term rate = graph_.term(roots_[layout_.end_rate() + i] = copies[flows_[i]]);
            error = worse(error, defect_of_series(curves[i].data(), layout_.order, h * rate) /
                                     tolerance_at(larger(abs(curves[i][0]), abs(ends[i]))));
            poison_ = poison_ + (ends[i] - ends[i]);
        }
        roots_[SeriesLayout::error] = (error + poison_).id;
    }

    SeriesRules& rules_;
    Graph& graph_;
    std::span<const int> flows_;
    SeriesLayout layout_;
    std::vector<int> roots_;
    Term t_;
    Term unit_;
    Term poison_ = graph_.constant(0);
    Curves expanded_;
};

}  // namespace

TracedSeries trace_series(SeriesRules rules, std::span<const int> flows, std::span<const int> surfaces, int order,
                          int most_steps) {
    if (flows.empty()) return {};
    SeriesTracer tracer(rules, flows, count(surfaces), order);
    if (!tracer.expand(rules.graph.size() + most_steps)) return {};
    TracedSeries traced{tracer.take_tape(), {}, {}};
    tracer.finish(surfaces);
    traced.finish = tracer.take_tape();
    tracer.refine(surfaces);
    traced.refine = tracer.take_tape();
    return traced;
}

}  // namespace saltus::detail

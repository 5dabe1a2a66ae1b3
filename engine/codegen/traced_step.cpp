#include "engine/codegen/traced_step.hpp"

#include "engine/codegen/traced_surface.hpp"
#include "engine/expression/real_terms.hpp"
#include "hybrid/stepping/odeint_tableau.hpp"

namespace saltus::detail {

namespace {

using Terms = std::vector<Term>;

/// A divisor that is the same at every stage is inverted once, so that no stage waits for a division.
std::vector<int> with_reciprocals(Graph& graph, std::span<const int> flows) {
    std::vector<int> copies(graph.size());
    for (const int id : graph.cone(flows)) {
        const Node node = graph[id];
        const auto [a, b, c] = node.operands;
        const Term divisor = graph.term(copies[b]);
        if (node.op <= Op::load) copies[id] = id;
        else if (node.op == Op::divide && graph.term(a).has(moving) && !divisor.has(moving))
            copies[id] = call(Op::multiply, graph.term(copies[a]), divisor.number(1) / divisor).id;
        else copies[id] = graph.make(node.op, copies[a], copies[b], copies[c], node.index).id;
    }
    std::vector<int> roots;
    for (const int flow : flows) roots.push_back(copies[flow]);
    return roots;
}

class StepTracer {
public:
    StepTracer(Graph& graph, std::span<const int> flows, int surfaces, const Tableau& tableau)
        : graph_(graph),
          flows_(flows),
          cone_(graph.cone(flows)),
          tableau_(tableau),
          layout_(tableau, count(flows), surfaces),
          t_(input(StepLayout::t)),
          h_(input(StepLayout::h)),
          rates_(1),
          roots_(layout_.end(), -1) {
        for (int i = 0; i < layout_.size; ++i) {
            start_.push_back(graph.load(Array::y, i, on_state));
            rates_[0].push_back(graph.load(Array::auxiliary, i));
        }
    }

    template <std::size_t Stages>
    void take_step() {
        call_for_times();
        end_ = start_;
        make_odeint_stepper<Stages, Terms, Term>(tableau_).do_step(
            [this](const Terms& y, Terms& rate, Term t) { rate = add_stage(t, y); }, start_, Terms(rates_[0]), t_, end_,
            h_);
        if (tableau_.needs_end_rate()) add_stage(t_ + h_, end_);
    }

    TracedStep finish(std::span<const int> surfaces, bool fixed_step) {
        put(StepLayout::y, start_);
        for (int s = 0; s < count(rates_); ++s) put(layout_.stage(s), rates_[s]);
        put(layout_.end_state(), end_);
        roots_[StepLayout::error] = error(fixed_step).id;
        add_bounds(surfaces, fixed_step);
        TracedStep traced{take_tape(), {}};
        // The second tape reads what the first has stored.
        for (int i = 0; i < layout_.size; ++i) {
            start_[i] = input(StepLayout::y + i);
            end_[i] = input(layout_.end_state() + i);
            for (int s = 0; s < count(rates_); ++s) rates_[s][i] = input(layout_.stage(s) + i);
        }
        add_curve(surfaces);
        traced.curve = take_tape();
        return traced;
    }

private:
    Tape take_tape() {
        Tape tape = make_tape(graph_, roots_);
        fuse_products(tape);
        std::fill(roots_.begin(), roots_.end(), -1);
        return tape;
    }

    /// A call empties every register, so those that depend on time alone are all made before the first stage.
    void call_for_times() {
        std::vector<int> calls;
        std::copy_if(cone_.begin(), cone_.end(), std::back_inserter(calls), [this](int id) {
            return library_function(graph_[id].op) != nullptr && (graph_[id].traits & on_state) == 0;
        });
        const std::vector<int> cone = graph_.cone(calls);
        for (int s = 1; s < tableau_.stages(); ++s) copy_at(cone, t_ + tableau_.c[s] * h_, start_);
        copy_at(cone, t_ + h_, start_);
    }

    /// Differences from the first stage keep the rounding error of large weights small.
    Term combined(const Vector& weights, int i) {
        Term sum = graph_.constant(0);
        for (int s = 1; s < count(weights); ++s) sum = sum + weights[s] * (rates_[s][i] - rates_[0][i]);
        return sum;
    }

    void add_curve(std::span<const int> surfaces) {
        for (int s = layout_.stages + 1; s < tableau_.dense_stages(); ++s) {
            Terms y = start_;
            for (int i = 0; i < layout_.size; ++i)
                y[i] = y[i] + h_ * (tableau_.c[s] * rates_[0][i] + combined(tableau_.a[s], i));
            add_stage(t_ + tableau_.c[s] * h_, y);
        }
        std::vector<Terms> curves;
        for (int i = 0; i < layout_.size; ++i) {
            Terms& c = curves.emplace_back(Terms{start_[i], h_ * rates_[0][i]});
            for (int power = 2; power <= layout_.degree; ++power)
                c.push_back(h_ * combined(tableau_.dense[power - 1], i));
            pin_end(c.data(), layout_.degree, end_[i]);
            put(layout_.curve(i), c);
        }
        for (int j = 0; j < layout_.refined; ++j) {
            const auto traced = trace_surface(graph_.term(surfaces[j]), t_, h_, curves);
            if (!traced) continue;
            put(layout_.enclosure(j), traced->enclosure);
            roots_[layout_.hulls() + j] = traced->hull_centre.id;
            roots_[layout_.hulls() + layout_.surfaces + j] = traced->hull_radius.id;
        }
    }

    Term input(int index) { return graph_.load(Array::out, index); }

    void put(int first, const Terms& terms) {
        for (int i = 0; i < count(terms); ++i) roots_[first + i] = terms[i].id;
    }

    void copy_at(std::span<const int> cone, Term t, const Terms& y) {
        const int time = graph_.time().id;
        graph_.substitute(
            cone,
            [&](Term leaf) {
                return leaf.id == time ? t : (leaf.node().array == Array::y ? y[leaf.node().index] : leaf);
            },
            copies_);
    }

    Terms add_stage(Term t, const Terms& y) {
        copy_at(cone_, t, y);
        Terms rate;
        for (const int flow : flows_) rate.push_back(graph_.term(copies_[flow]));
        return rates_.emplace_back(rate);
    }

    /// The size of an error estimate in each state, in tolerances.
    Terms estimate(const Vector& weights) {
        Terms sizes;
        for (int i = 0; i < layout_.size; ++i) {
            const Term weight = h_ / (input(StepLayout::atol) +
                                      input(StepLayout::rtol) * call(Op::maximum, abs(start_[i]), abs(end_[i])));
            sizes.push_back(abs(combined(weights, i)) * weight);
        }
        return sizes;
    }

    Term largest(const Terms& sizes) {
        Term most = sizes.empty() ? graph_.constant(0) : sizes.front();
        for (int i = 1; i < count(sizes); ++i) most = call(Op::maximum, most, sizes[i]);
        return most;
    }

    Term error(bool fixed_step) {
        Term poison = graph_.constant(0);  // NaN if anything is not finite, which a maximum could hide
        for (int i = 0; i < layout_.size; ++i) poison = poison + (end_[i] - end_[i]);
        for (int i = 0; i < layout_.size && tableau_.needs_end_rate(); ++i)
            poison = poison + (rates_.back()[i] - rates_.back()[i]);
        if (tableau_.error.empty() || fixed_step) return poison;
        Terms sizes = estimate(tableau_.error);
        if (tableau_.rough_error.empty()) return largest(sizes) + poison;
        const Terms rough = estimate(tableau_.rough_error);
        const Term roughest = largest(rough);
        for (int i = 0; i < layout_.size; ++i) sizes[i] = extrapolated_error_squared(sizes[i], rough[i], roughest);
        Terms bends;
        for (const int s : tableau_.bending_stages()) {
            Vector weights(s + 1);
            weights[s] = 1;
            bends.push_back(largest(estimate(weights)));
        }
        return larger(call(Op::sqrt, largest(sizes)), least_extrapolated_error(roughest, largest(bends))) + poison;
    }

    // The same box as RungeKutta::box.
    void add_bounds(std::span<const int> surfaces, bool fixed_step) {
        const bool has_box = !fixed_step || count(tableau_.bulge) == tableau_.dense_stages();
        Terms centres;
        Terms radii;
        for (int i = 0; i < layout_.size; ++i) {
            Term bulge = graph_.constant(has_box ? 0 : infinity);
            for (int s = 1; s < count(tableau_.bulge); ++s)
                bulge = bulge + tableau_.bulge[s] * abs(rates_[s][i] - rates_[0][i]);
            centres.push_back(0.5 * (start_[i] + end_[i]));
            radii.push_back(0.5 * abs(end_[i] - start_[i]) + h_ * bulge);
        }
        std::ranges::copy(trace_bounds(surfaces, t_, h_, centres, radii), roots_.begin() + layout_.bounds());
    }

    Graph& graph_;
    std::span<const int> flows_;
    std::vector<int> cone_;
    const Tableau& tableau_;
    StepLayout layout_;
    Term t_;
    Term h_;
    Terms start_;
    Terms end_;
    std::vector<Terms> rates_;
    std::vector<int> copies_;
    std::vector<int> roots_;
};

}  // namespace

TracedStep trace_step(Graph graph, std::span<const int> flows, std::span<const int> surfaces, const Tableau& tableau,
                      bool fixed_step, int most_steps) {
    const double stages = tableau.stages();
    if (flows.empty() ||
        stages * (count(graph.cone(flows)) + stages * count(flows)) + 4.0 * count(graph.cone(surfaces)) > most_steps)
        return {};
    const std::vector<int> quick_flows = with_reciprocals(graph, flows);
    StepTracer tracer(graph, quick_flows, count(surfaces), tableau);
    switch (tableau.stages()) {
        case 2: tracer.take_step<2>(); break;
        case 4: tracer.take_step<4>(); break;
        case 6: tracer.take_step<6>(); break;
        case 12: tracer.take_step<12>(); break;
        default: return {};
    }
    return tracer.finish(surfaces, fixed_step);
}

}  // namespace saltus::detail

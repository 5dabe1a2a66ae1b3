#include "engine/sweep/lane_programs.hpp"

#include "engine/expression/real_terms.hpp"

namespace saltus::detail {

namespace {

using ControlTerms = std::array<Term, LaneLayout::control_size>;

class PaceTracer {
public:
    PaceTracer(const StepLayout& layout, Controller controller, bool fixed)
        : layout_(layout), controller_(controller), fixed_(fixed), error_(result(StepLayout::error)) {
        ControlTerms terms;
        for (int k = 0; k < count(terms); ++k) terms[k] = own(k);
        control_ = std::bit_cast<StepControl<Term>>(terms);
        passes_ = controller_.passes(error_, control_.end - control_.t);
    }

    Tape doubt() { return make_tape(graph_, std::array{(passes_ && !is_clear(false)).id}); }

    Tape pace(bool ends_on_rate) {
        const Term takes = passes_ && is_clear(true);
        const Term rejects = !passes_ && control_.can_reject(error_);
        StepControl<Term> taken = control_;
        StepControl<Term> rejected = control_;
        taken.accept(controller_, error_, fixed_);
        rejected.reject(controller_, error_);
        StepControl<Term> next = either(takes, taken, either(rejects, rejected, control_));
        next.plan(fixed_);

        const LaneLayout lane{layout_.size};
        std::vector<int> roots;
        for (const Term term : std::bit_cast<ControlTerms>(next)) roots.push_back(term.id);
        roots.resize(lane.end());

        roots[LaneLayout::halt] =
            select(takes || rejects, !next.can_go_on(), graph_.constant(LaneLayout::not_plain)).id;
        roots[LaneLayout::step_length] = (next.end - next.t).id;
        for (int i = 0; i < lane.size; ++i) {
            const Term rate = own(lane.rate() + i);
            roots[LaneLayout::y + i] = select(takes, result(layout_.end_state() + i), own(LaneLayout::y + i)).id;
            roots[lane.rate() + i] = ends_on_rate ? select(takes, result(layout_.end_rate() + i), rate).id : -1;
        }
        return make_tape(graph_, roots);
    }

private:
    Term own(int index) { return graph_.load(Array::y, index); }
    Term result(int index) { return graph_.load(Array::auxiliary, index); }

    static StepControl<Term> either(Term condition, const StepControl<Term>& yes, const StepControl<Term>& no) {
        auto terms = std::bit_cast<ControlTerms>(no);
        for (int k = 0; k < count(terms); ++k)
            terms[k] = select(condition, std::bit_cast<ControlTerms>(yes)[k], terms[k]);
        return std::bit_cast<StepControl<Term>>(terms);
    }

    Term is_clear(bool with_hulls) {
        Term all = graph_.constant(1);
        for (int j = 0; j < layout_.surfaces; ++j) {
            const auto range = [&](int k) { return graph_.load(Array::held, LaneLayout::per_surface * j + k); };
            const auto is_within = [&](int first) {
                const Term centre = result(first + j);
                const Term radius = result(first + layout_.surfaces + j);
                return centre - radius > range(1) && centre + radius < range(2);
            };
            const Term by_box = !range(0) || is_within(layout_.bounds());
            all = all && (with_hulls ? by_box || is_within(layout_.hulls()) : by_box);
        }
        return all;
    }

    Graph graph_;
    StepLayout layout_;
    Controller controller_;
    bool fixed_;
    Term error_;
    StepControl<Term> control_{};
    Term passes_;
};

}  // namespace

LanePrograms compile_lanes(const Code& code, const Settings& settings) {
    if (!code.compiler.is_native()) return {.why_not = "they need machine code, on an x86-64 processor with AVX2"};
    if (!code.roots.is_plain) return {.why_not = "the scenario has delays or algebraic unknowns"};
    if (settings.is_endless) return {.why_not = "the runs have no stop time"};
    const bool fixed = settings.step > 0;
    if (settings.series_order > 0 && (!settings.automatic || code.series(settings.series_order, true).exists))
        return {.why_not = "taylor takes the steps, and they are too few for lanes to pay"};
    if (settings.method == nullptr || settings.method->tableau == nullptr ||
        (!fixed && settings.rule == ControlRule::doubling))
        return {.why_not = "they need a built-in explicit Runge-Kutta method, and no step doubling"};

    const Tableau& tableau = settings.method->tableau();
    LanePrograms lanes{&tableau, &code.kernel(tableau, fixed, lane_count)};
    if (lanes.kernel->step.function() != nullptr) {
        PaceTracer tracer({tableau, count(code.roots.flows), count(code.roots.surfaces)},
                          {settings.rule, tableau.error_order}, fixed);
        lanes.doubt = code.compiler.compile_for_lanes(tracer.doubt(), lane_count);
        lanes.pace = code.compiler.compile_for_lanes(tracer.pace(tableau.needs_end_rate()), lane_count);
        lanes.flow = code.compiler.compile_for_lanes(make_tape(code.graph, code.roots.flows), lane_count);
    }
    for (const Program* program : {&std::as_const(lanes).doubt, &std::as_const(lanes).pace, &std::as_const(lanes).flow,
                                   &code.kernel(tableau, fixed).step})
        if (program->function() == nullptr)
            return {.why_not = "a whole step of this scenario and method is not compiled"};
    return lanes;
}

}  // namespace saltus::detail

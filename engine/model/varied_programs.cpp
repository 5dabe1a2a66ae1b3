#include "engine/model/varied_programs.hpp"

#include "engine/codegen/traced_tangents.hpp"
#include "engine/model/code.hpp"
#include "hybrid/motion/step_control.hpp"

namespace saltus::detail {

namespace {

class CompiledVariedEquations final : public VariedEquations {
public:
    CompiledVariedEquations(const Code& code, int slots, const Workplace& workplace)
        : code_(code), programs_(code.varied(slots)), workplace_(workplace) {
        int room = std::max({programs_.flow.scratch_size(), programs_.definitions.scratch_size(),
                             programs_.surfaces.scratch_size(), programs_.look.scratch_size()});
        for (int i = 0; i < count(programs_.resets); ++i) {
            room = std::max(room, programs_.resets[i].scratch_size());
            results_.resize(std::max(results_.size(), code.roots.resets[i].values.size()));
        }
        scratch_.resize(room);
    }

    void flow(Point at, const double* direction, double* out) override { run(programs_.flow, at, direction, out); }
    void definitions(Point at, const double* direction, double* out) override {
        run(programs_.definitions, at, direction, out);
    }
    void surfaces(Point at, const double* direction, double* out) override {
        run(programs_.surfaces, at, direction, out);
    }

    void look(Point at, double* out) override { run(programs_.look, at, nullptr, out); }

    void reset(int transition, Point at, double* direction) override {
        scratch_[passed::time_auxiliary] = instant_length(at.t, workplace_.start);
        run(programs_.resets[transition], at, direction, results_.data());
        const double* value = results_.data();
        for (const auto& [store, index] : code_.roots.resets[transition].targets)
            direction[index + (store == Variable::Store::y ? 0 : count(code_.roots.flows))] = *value++;
    }

    bool has_corners(int transition) const override { return programs_.has_corners[transition]; }

    TangentSeries series(const TangentSeries::Shape& shape) override {
        const VariedPrograms::Series& series = programs_.series(shape);
        series_scratch_.resize(std::max(count(series_scratch_), series.lanes * series.program.scratch_size()));
        return {series.program.function(), series_scratch_.data(), series.work_size, series.batch, series.lanes};
    }

private:
    void run(const Program& program, Point at, const double* direction, double* out) {
        scratch_[passed::time] = at.t;
        program(at.y, at.held, direction, out, scratch_.data());
    }

    const Code& code_;
    const VariedPrograms& programs_;
    const Workplace& workplace_;
    Vector scratch_;
    Vector series_scratch_;
    Vector results_;
};

}  // namespace

VariedPrograms::VariedPrograms(const Code& code, Graph& copy, int slots) : code_(code) {
    const Roots& roots = code.roots;
    const int size = count(roots.flows);
    std::vector<int> nodes = roots.flows;
    for (const std::vector<int>* list : {&roots.definitions, &roots.surfaces})
        nodes.insert(nodes.end(), list->begin(), list->end());
    for (const Roots::Reset& reset : roots.resets) nodes.insert(nodes.end(), reset.values.begin(), reset.values.end());
    nodes = differentiate(copy, nodes, [&](Term leaf) {
        return leaf.has(on_time) ? copy.load(Array::auxiliary, size + slots) : entry_of_tangent(leaf, size, 0);
    });
    std::span<const int> rest = nodes;
    const auto take = [&](const std::vector<int>& list) {
        return code.compiler.compile(
            make_tape(copy, std::exchange(rest, rest.subspan(list.size())).first(list.size())));
    };
    flow = take(roots.flows);
    definitions = take(roots.definitions);
    surfaces = take(roots.surfaces);
    std::vector<int> seen = roots.surfaces;
    const auto along_flow = [&](Term leaf) {
        const Node load = leaf.node();
        return load.array == Array::y ? copy.term(roots.flows[load.index]) : leaf.number(leaf.has(on_time) ? 1 : 0);
    };
    std::ranges::copy(differentiate(copy, roots.surfaces, along_flow), std::back_inserter(seen));
    seen.insert(seen.end(), roots.flows.begin(), roots.flows.end());
    look = code.compiler.compile(make_tape(copy, seen));
    const auto is_corner = [&](int id) {
        const Op op = code.graph[id].op;
        return contains(std::array{Op::abs, Op::floor, Op::ceil, Op::rank, Op::minimum, Op::maximum, Op::less,
                                   Op::less_equal, Op::equal},
                        op);
    };
    for (const Roots::Reset& reset : roots.resets) {
        resets.push_back(take(reset.values));
        has_corners.push_back(std::ranges::any_of(code.graph.cone(reset.values), is_corner));
    }
}

const VariedPrograms::Series& VariedPrograms::series(const TangentSeries::Shape& shape) const {
    // Tangents share the work on the run's own states, but a longer program would not stay in the processor's cache.
    constexpr int most_steps_together = 8'000;
    // Past this, compiling takes longer than most runs.
    constexpr int most_steps = 200'000;
    const std::lock_guard lock(mutex_);
    for (const Series& known : series_)
        if (known.shape == shape) return known;
    Series& series = series_.emplace_back(Series{shape});
    const Roots& roots = code_.roots;
    if (!roots.is_plain || !roots.bases.empty() || !code_.compiler.is_native()) return series;
    TangentSeries::Shape one = shape;
    one.tangents = 1;
    const Tape flows = make_tape(code_.graph, roots.flows);
    TracedTangents traced = trace_tangents(flows, one, most_steps, /*for_lanes=*/shape.tangents > 1);
    const Tape& tape = traced.tape;
    if (tape.steps.empty()) return series;
    // A vector's lanes cost little more than one number does, unless they have to be filled, or call functions.
    constexpr int steps_of_a_call = 30;
    const auto calls =
        std::ranges::count_if(tape.steps, [](const Node& step) { return library_function(step.op) != nullptr; });
    const auto overhead = count(roots.flows) * shape.stride + TangentSeries::vector_lanes * steps_of_a_call * calls;
    const int more_steps = (std::min(shape.tangents, TangentSeries::vector_lanes) - 1) * count(tape.steps);
    if (more_steps > 2 * overhead) series.program = code_.compiler.compile_for_lanes(tape, TangentSeries::vector_lanes);
    if (series.program.function() != nullptr) {
        series.lanes = TangentSeries::vector_lanes;
        series.work_size = traced.work_size;
        return series;
    }
    if (shape.tangents * count(tape.steps) <= most_steps_together) series.batch = shape.tangents;
    if (shape.tangents > 1)
        traced = trace_tangents(flows, series.batch > 1 ? shape : one, most_steps, /*for_lanes=*/false);
    series.work_size = traced.work_size;
    if (!tape.steps.empty()) series.program = code_.compiler.compile_for_lanes(tape, 1);
    return series;
}

std::unique_ptr<VariedEquations> make_varied_equations(const Code& code, int slots, const Workplace& workplace) {
    return std::make_unique<CompiledVariedEquations>(code, slots, workplace);
}

}  // namespace saltus::detail

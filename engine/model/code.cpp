#include "engine/model/code.hpp"

#include "engine/codegen/traced_series.hpp"
#include "engine/codegen/traced_step.hpp"
#include "engine/expression/bound.hpp"
#include "engine/model/traced_instant.hpp"

namespace saltus::detail {

namespace {

/// For a load of y or t, the load of what the caller passes along with it: a radius, or a direction.
Term companion(Term leaf) {
    if (leaf.has(on_time)) return leaf.graph->load(Array::scratch, passed::time_auxiliary);
    return leaf.has(on_state) ? leaf.graph->load(Array::auxiliary, leaf.node().index) : leaf.number(0);
}

std::vector<int> values_and_radii(Graph& graph, const std::vector<int>& surfaces, BoundKind kind) {
    std::vector<int> nodes = surfaces;
    const std::vector<int> radii = radii_of(graph, surfaces, kind, companion);
    for (int j = 0; j < count(surfaces); ++j) {
        // Held values have no tolerance, but sums of them round: ten times 0.1 must count as 1.
        const Term value = graph.term(surfaces[j]);
        const bool compares_held =
            !value.has(moving) && (value.node().op == Op::subtract || value.node().op == Op::add);
        nodes.push_back(compares_held ? (128 * epsilon * (abs(value.operand(0)) + abs(value.operand(1)))).id
                                      : radii[j]);
    }
    return nodes;
}

}  // namespace

// A pulse such as exp(-(t - 5)^2 / 0.01) is invisible to a series from afar, and long steps would leap it. A pole
// is not: it shortens the series' reach. Root laws have a method of their own at their corners.
bool Code::suits_series() const {
    const auto shows_from_afar = [this](int id) {
        const Node& node = graph[id];
        return (node.traits & moving) == 0 ||
               contains(std::array{Op::load, Op::negate, Op::add, Op::subtract, Op::multiply, Op::divide, Op::select,
                                   Op::sin, Op::cos},
                        node.op);
    };
    return roots.is_plain && roots.bases.empty() && std::ranges::all_of(graph.cone(roots.flows), shows_from_afar);
}

Code::Code(Graph built, Roots nodes, bool native)
    : graph(std::move(built)), roots(std::move(nodes)), wants_native(native), compiler(native) {
    flow = compile(graph, roots.flows);
    definitions = compile(graph, roots.definitions);
    logic = compile(graph, roots.logic);
    surfaces = compile(graph, roots.surfaces);
    for (const Roots::Reset& reset : roots.resets) {
        resets.push_back(compile(graph, reset.values));
        tests.push_back(compile(graph, std::array{reset.test}));
    }
    for (const std::vector<int>& list : roots.lists) lists.push_back(list_table.add(make_tape(graph, list), compiler));
    Graph copy = graph;
    spread = compile(copy, values_and_radii(copy, roots.surfaces, BoundKind::tolerant));
    slopes = compile(copy, differentiate(copy, roots.surfaces, companion));
}

std::vector<int> Code::along_flow(Graph& copy, const std::vector<int>& nodes) const {
    return differentiate(copy, nodes, [&](Term leaf) {
        if (leaf.has(on_state) && leaf.node().index < roots.states) return copy.term(roots.flows[leaf.node().index]);
        // How an unknown moves is not an expression. Taking it as itself keeps its uncertainty in the rate's.
        return leaf.has(on_state) ? leaf : leaf.number(leaf.has(on_time) ? 1 : 0);
    });
}

const Program& Code::bound() const {
    return once(bound_, [this](Graph& copy) {
        return compile(copy, values_and_radii(copy, roots.surfaces, BoundKind::strict));
    });
}

const Program& Code::rate_spread() const {
    return once(rate_spread_, [this](Graph& copy) { return compile(copy, rate_spread_nodes(copy)); });
}

std::vector<int> Code::rate_spread_nodes(Graph& copy) const {
    return radii_of(copy, along_flow(copy, roots.surfaces), BoundKind::tolerant, companion);
}

Code::SurfaceNodes Code::surface_nodes(Graph& copy) const {
    return {differentiate(copy, roots.surfaces, companion),
            differentiate(copy, along_flow(copy, roots.surfaces), companion), rate_spread_nodes(copy),
            values_and_radii(copy, roots.surfaces, BoundKind::tolerant),
            values_and_radii(copy, roots.surfaces, BoundKind::strict)};
}

const std::optional<Parts>& Code::parts() const {
    std::call_once(parts_.once, [this] { parts_.result = split_into_parts(*this); });
    return parts_.result;
}

const HoldTerms& Code::hold_terms(int degree) const {
    return once(hold_terms_[degree - 1], [&](Graph& copy) {
        const std::vector<int> held = degree == 1 ? roots.surfaces : along_flow(copy, roots.surfaces);
        return find_hold_terms(*this, copy, held, values_and_radii(copy, along_flow(copy, held), BoundKind::strict),
                               degree == 2);
    });
}

const Program& Code::rate_slopes(int order) const {
    return once(rate_slopes_[order - 1], [&](Graph& copy) {
        std::vector<int> nodes = roots.surfaces;
        for (int k = 0; k < order; ++k) nodes = along_flow(copy, nodes);
        return compile(copy, differentiate(copy, nodes, companion));
    });
}

const std::vector<Program>& Code::reset_slopes() const {
    return once(reset_slopes_, [this](Graph& copy) {
        std::vector<int> nodes;
        for (const Roots::Reset& reset : roots.resets)
            nodes.insert(nodes.end(), reset.on_frozen_sides.begin(), reset.on_frozen_sides.end());
        nodes =
            differentiate(copy, nodes, [](Term leaf) { return leaf.has(on_time) ? leaf.number(0) : companion(leaf); });
        std::vector<Program> programs;
        std::span<const int> rest = nodes;
        for (const Roots::Reset& reset : roots.resets) {
            programs.push_back(compile(copy, rest.first(reset.on_frozen_sides.size())));
            rest = rest.subspan(reset.on_frozen_sides.size());
        }
        return programs;
    });
}

const Code::Rates& Code::rates() const {
    return once(rates_, [this](Graph& copy) {
        const std::vector<int> first = along_flow(copy, roots.surfaces);
        const std::vector<int> second = along_flow(copy, first);
        return Rates{copy, {first, second}};
    });
}

const Code::Jacobian& Code::jacobian_once(Lazy<Jacobian>& lazy, const std::vector<int>& nodes) const {
    return once(lazy, [&](Graph& copy) {
        Jacobian result{jacobian_of(copy, nodes, most_nodes_of_jacobian(copy)), {}};
        result.program = compile(copy, result.pattern.entries);
        return result;
    });
}

const Code::Jacobian& Code::jacobian() const { return jacobian_once(jacobian_, roots.flows); }
const Code::Jacobian& Code::base_jacobian() const { return jacobian_once(base_jacobian_, roots.bases); }

const Program& Code::bases() const {
    return once(bases_, [this](Graph& copy) {
        std::vector<int> nodes = values_and_radii(copy, roots.bases, BoundKind::tolerant);
        nodes.insert(nodes.end(), roots.exponents.begin(), roots.exponents.end());
        return compile(copy, nodes);
    });
}

const Code::Kernel& Code::kernel(const Tableau& tableau, bool fixed_step, int lanes) const {
    // Past this length the stages no longer fit in registers, and compiling takes longer than most runs.
    constexpr int most_steps = 4'000;
    std::vector<Vector> identity = tableau.a;
    identity.insert(identity.end(), {tableau.b, tableau.error, {fixed_step ? 1.0 : 0.0, 1.0 * lanes}});
    const std::lock_guard lock(kernels_mutex_);
    for (const Kernel& known : kernels_)
        if (known.identity == identity) return known;
    Kernel& kernel = kernels_.emplace_back(Kernel{std::move(identity), {}, {}});
    if (!roots.is_plain || !compiler.is_native()) return kernel;
    const TracedStep traced = trace_step(graph, roots.flows, roots.surfaces, tableau, fixed_step, most_steps);
    if (!traced.curve.steps.empty()) kernel.curve = compiler.compile_for_lanes(traced.curve, lanes);
    if (kernel.curve.function() != nullptr) kernel.step = compiler.compile_for_lanes(traced.step, lanes);
    return kernel;
}

const VariedPrograms& Code::varied(int slots) const {
    return *once(varied_, [&](Graph& copy) { return std::make_unique<VariedPrograms>(*this, copy, slots); });
}

const std::optional<VariedParts>& Code::varied_parts(int slots) const {
    return once(varied_parts_, [&](Graph& copy) { return make_varied_parts(*this, copy, slots); });
}

const Program* Code::instant(std::span<const Probe> probes) const {
    // The runs of a sweep share them, and must not add to them without end.
    constexpr std::size_t most = 256;
    const std::lock_guard lock(kernels_mutex_);
    for (const auto& [known, program] : instants_)
        if (std::ranges::equal(known, probes)) return &program;
    if (instants_.size() == most) return nullptr;
    Program program = compiler.compile_for_lanes(trace_instant(*this, probes), 1);
    return &instants_.emplace_back(std::vector(probes.begin(), probes.end()), std::move(program)).second;
}

const Code::Series& Code::series(int order, bool only_if_it_pays) const {
    // Past the first length compiling takes longer than most runs. Past the second it takes too much memory.
    constexpr int most_steps_that_pay = 12'000;
    constexpr int most_steps = 2'000'000;
    const std::lock_guard lock(kernels_mutex_);
    for (const Series& known : series_)
        if (known.order == order && known.only_if_it_pays == only_if_it_pays) return known;
    Series& series = series_.emplace_back(Series{order, only_if_it_pays});
    const int most = only_if_it_pays ? most_steps_that_pay : most_steps;
    if (!roots.is_plain || count(roots.flows) > most / order ||
        (only_if_it_pays && !(compiler.is_native() && suits_series())))
        return series;
    TracedSeries traced = trace_series({graph, roots.flows}, roots.flows, roots.surfaces, order, most);
    series.exists = !traced.expand.steps.empty();
    series.expand = compiler.compile(std::move(traced.expand));
    series.finish = compiler.compile(std::move(traced.finish));
    series.refine = compiler.compile(std::move(traced.refine));
    return series;
}

}  // namespace saltus::detail

#pragma once

#include <deque>
#include <mutex>

#include "engine/codegen/program.hpp"
#include "engine/expression/differentiate.hpp"
#include "engine/model/hold_terms.hpp"
#include "engine/model/parts.hpp"
#include "engine/model/table_axis.hpp"
#include "engine/model/varied_parts.hpp"
#include "engine/model/varied_programs.hpp"
#include "hybrid/automaton/structure.hpp"

namespace saltus::detail {

/// The nodes that make up a model's functions.
struct Roots {
    struct Reset {
        std::vector<int> values;
        std::vector<std::pair<Variable::Store, int>> targets;
        int test = none;
        std::vector<int>
            on_frozen_sides;      ///< If it can strike: the values of the entries of y, with corners as surfaces.
        std::vector<int> struck;  ///< And the surfaces of its trigger.
    };

    std::vector<int> flows;  ///< Derivatives, then residuals.
    std::vector<int> definitions;
    std::vector<int> surfaces;
    std::vector<int> logic;
    std::vector<Reset> resets;
    std::vector<int> bases;  ///< Of the root laws, as are the exponents.
    std::vector<int> exponents;
    std::vector<std::vector<int>> lists;      ///< For Equations::formulas.
    std::vector<std::vector<int>> expanded;   ///< For each of those, the entries that LocalEquations::formulas gives.
    std::shared_ptr<const TableData> tables;  ///< What the graph reads by address.
    int states = 0;
    bool is_plain = true;  ///< No unknowns and no delays.

    int add_list(std::vector<int> nodes) {
        lists.push_back(std::move(nodes));
        expanded.emplace_back();
        return count(lists) - 1;
    }
};

/// Past this a Jacobian is dense, and differences serve as well.
inline int most_nodes_of_jacobian(const Graph& graph) { return 20 * graph.size() + 1'000'000; }

/// A model's programs. Those that many runs never need are compiled on first use. Threads share it.
class Code {
public:
    Code(Graph built, Roots nodes, bool native);

    const Graph graph;
    const Roots roots;
    const bool wants_native;
    Compiler compiler;

    Program flow;
    Program definitions;
    Program logic;
    Program surfaces;
    Program spread;
    Program slopes;
    std::vector<Program> resets;
    std::vector<Program> tests;
    PartTable list_table;
    std::vector<PartTable::Part> lists;

    const Program& bound() const;
    const Program& rate_spread() const;
    const Program& rate_slopes(int order) const;
    const std::vector<Program>& reset_slopes() const;

    /// The first and second derivatives of the surfaces along the flow, in a graph of their own.
    struct Rates {
        Graph graph;
        std::array<std::vector<int>, 2> nodes;
    };
    const Rates& rates() const;

    struct Jacobian {
        SymbolicJacobian pattern;
        Program program;
    };
    const Jacobian& jacobian() const;

    /// What Equations::bases and Equations::base_jacobian give.
    const Program& bases() const;
    const Jacobian& base_jacobian() const;

    struct Kernel {
        std::vector<Vector> identity;
        Program step;  ///< Its function is null if there is no kernel for this model and tableau.
        Program curve;
    };
    /// A StepKernel for so many lanes.
    const Kernel& kernel(const Tableau& tableau, bool fixed_step, int lanes = 1) const;

    /// What `slopes`, `rate_slopes(1)`, `rate_spread`, `spread` and `bound` compute, as nodes of a copy of the graph.
    struct SurfaceNodes {
        std::vector<int> slopes;
        std::vector<int> rate_slopes;
        std::vector<int> rate_spreads;
        std::vector<int> spreads;
        std::vector<int> bounds;
    };
    SurfaceNodes surface_nodes(Graph& copy) const;
    const std::optional<Parts>& parts() const;
    const HoldTerms& hold_terms(int degree) const;

    struct Series {
        int order;
        bool only_if_it_pays;
        bool exists = false;
        Program expand{};
        Program finish{};
        Program refine{};
    };
    /// Whether `auto` may step along Taylor series.
    bool suits_series() const;
    /// A SeriesKernel.
    const Series& series(int order, bool only_if_it_pays) const;

    const VariedPrograms& varied(int slots) const;
    const std::optional<VariedParts>& varied_parts(int slots) const;

    /// An InstantKernel. Null once there are too many.
    const Program* instant(std::span<const Probe> probes) const;

private:
    template <class Result>
    struct Lazy {
        std::once_flag once;
        Result result;
    };

    /// Runs `make` once, on a copy of the graph: other threads may be reading the original.
    template <class Result, class Make>
    const Result& once(Lazy<Result>& lazy, Make make) const {
        std::call_once(lazy.once, [&] {
            Graph copy = graph;
            lazy.result = make(copy);
        });
        return lazy.result;
    }

    Program compile(const Graph& from, std::span<const int> nodes) const {
        return compiler.compile(make_tape(from, nodes));
    }
    const Jacobian& jacobian_once(Lazy<Jacobian>& lazy, const std::vector<int>& nodes) const;
    std::vector<int> rate_spread_nodes(Graph& copy) const;
    std::vector<int> along_flow(Graph& copy, const std::vector<int>& nodes) const;

    mutable Lazy<Program> bound_;
    mutable Lazy<Program> rate_spread_;
    mutable std::array<Lazy<Program>, 2> rate_slopes_;
    mutable Lazy<std::vector<Program>> reset_slopes_;
    mutable Lazy<Rates> rates_;
    mutable Lazy<std::optional<Parts>> parts_;
    mutable std::array<Lazy<HoldTerms>, 2> hold_terms_;
    mutable Lazy<Jacobian> jacobian_;
    mutable Lazy<Program> bases_;
    mutable Lazy<Jacobian> base_jacobian_;
    mutable Lazy<std::unique_ptr<VariedPrograms>> varied_;
    mutable Lazy<std::optional<VariedParts>> varied_parts_;
    mutable std::mutex kernels_mutex_;
    mutable std::deque<Kernel> kernels_;
    mutable std::deque<Series> series_;
    mutable std::deque<std::pair<std::vector<Probe>, Program>> instants_;
};

std::unique_ptr<Equations> make_compiled_equations(const Code& code, Workplace& workplace);

}  // namespace saltus::detail

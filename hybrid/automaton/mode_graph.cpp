#include "hybrid/automaton/mode_graph.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/max_cardinality_matching.hpp>
#include <boost/graph/strong_components.hpp>

#include "hybrid/support/message.hpp"
#include "saltus/model.hpp"

namespace saltus::detail {

namespace {

struct Arrow {
    int transition = none;
    bool is_zeno = false;
};

using Digraph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property, Arrow>;

Digraph mode_graph(const Structure& model, int automaton, std::span<const int> transitions) {
    const int modes = std::max(1, count(model.automata[automaton].modes));
    Digraph graph(modes);
    for (const int i : transitions) {
        const Transition& transition = model.transitions[i];
        for (int k = 0; k < (transition.from.empty() ? modes : count(transition.from)); ++k) {
            const int mode = transition.from.empty() ? k : transition.from[k];
            boost::add_edge(mode, transition.to == none ? mode : transition.to, Arrow{i, false}, graph);
            if (transition.zeno != none) boost::add_edge(mode, transition.zeno, Arrow{i, true}, graph);
        }
    }
    return graph;
}

Digraph graph_of(const std::vector<std::vector<int>>& needs) {
    Digraph graph(needs.size());
    for (int node = 0; node < count(needs); ++node)
        for (const int needed : needs[node]) boost::add_edge(node, needed, graph);
    return graph;
}

/// For each node the one before it on a shortest path from `origin`, or none.
std::vector<int> paths_from(const Digraph& graph, int origin) {
    std::vector<int> before(boost::num_vertices(graph), none);
    before[origin] = origin;
    boost::breadth_first_search(
        graph, origin,
        boost::visitor(boost::make_bfs_visitor(boost::record_predecessors(before.data(), boost::on_tree_edge()))));
    return before;
}

/// Tarjan's algorithm numbers a component after all those that it leads to.
std::vector<int> components_of(const Digraph& graph) {
    std::vector<int> component(boost::num_vertices(graph));
    if (!component.empty()) boost::strong_components(graph, component.data());
    return component;
}

std::string dot_text(std::string_view text) {
    std::string escaped = "\"";
    for (const char c : text) {
        if (c == '"' || c == '\\') escaped += '\\';
        if (c == '&') escaped += "&amp;";
        else if (c == '\n') escaped += "\\n";
        else escaped += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
    return escaped + '"';
}

}  // namespace

std::vector<std::vector<int>> transitions_by_automaton(const Structure& model) {
    std::vector<std::vector<int>> lists(model.automata.size());
    for (int i = 0; i < count(model.transitions); ++i) lists[model.transitions[i].automaton].push_back(i);
    return lists;
}

std::vector<int> unreachable_modes(const Structure& model, int automaton, std::span<const int> transitions) {
    const auto before = paths_from(mode_graph(model, automaton, transitions),
                                   static_cast<int>(model.initial.held[model.automata[automaton].slot]));
    std::vector<int> modes;
    for (int mode = 0; mode < count(before); ++mode)
        if (before[mode] == none) modes.push_back(mode);
    return modes;
}

std::vector<std::vector<int>> transition_cycles(const Structure& model, int automaton,
                                                std::span<const int> transitions) {
    const Digraph graph = mode_graph(model, automaton, transitions);
    const std::vector<int> component = components_of(graph);
    std::vector<std::vector<int>> cycles(component.size());
    for (const auto edge : boost::make_iterator_range(boost::edges(graph))) {
        const int home = component[boost::source(edge, graph)];
        if (home == component[boost::target(edge, graph)] && !graph[edge].is_zeno)
            cycles[home].push_back(graph[edge].transition);
    }
    std::erase_if(cycles, [](const auto& cycle) { return cycle.empty(); });
    for (auto& cycle : cycles) {
        std::sort(cycle.begin(), cycle.end());
        cycle.erase(std::unique(cycle.begin(), cycle.end()), cycle.end());
    }
    return cycles;
}

std::vector<std::vector<int>> dependency_order(const std::vector<std::vector<int>>& needs) {
    const std::vector<int> component = components_of(graph_of(needs));
    std::vector<std::vector<int>> groups(needs.size());
    for (int node = 0; node < count(needs); ++node) groups[component[node]].push_back(node);
    std::erase_if(groups, [](const auto& group) { return group.empty(); });
    return groups;
}

std::vector<int> circle_through(const std::vector<std::vector<int>>& needs, int node) {
    const std::vector<int> before = paths_from(graph_of(needs), node);
    int last = node;
    for (int other = 0; other < count(needs) && !contains(needs[last], node); ++other)
        if (before[other] != none) last = other;
    std::vector<int> circle{last};
    while (circle.back() != node) circle.push_back(before[circle.back()]);
    std::reverse(circle.begin(), circle.end());
    return circle;
}

std::vector<int> unmatched_equations(const std::vector<std::vector<int>>& unknowns_of) {
    using Bipartite = boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS>;
    const int size = count(unknowns_of);
    Bipartite graph(2 * unknowns_of.size());
    for (int equation = 0; equation < size; ++equation)
        for (const int unknown : unknowns_of[equation]) boost::add_edge(equation, size + unknown, graph);
    std::vector<Bipartite::vertex_descriptor> mate(2 * unknowns_of.size());
    if (size > 0) boost::edmonds_maximum_cardinality_matching(graph, mate.data());
    std::vector<int> unmatched;
    for (int equation = 0; equation < size; ++equation)
        if (mate[equation] == Bipartite::null_vertex()) unmatched.push_back(equation);
    return unmatched;
}

// Boost's write_graphviz has no clusters for this kind of graph, and leaves backslashes in labels as they are.
std::string to_dot(const Structure& model) {
    std::string dot = "digraph saltus {\n  rankdir=LR;\n  node [shape=box, style=rounded];\n";
    const auto transitions = transitions_by_automaton(model);
    for (int a = 0; a < count(model.automata); ++a) {
        const Automaton& automaton = model.automata[a];
        const Digraph graph = mode_graph(model, a, transitions[a]);
        if (automaton.modes.empty() && boost::num_edges(graph) == 0 && count(model.automata) > 1) continue;
        const auto node = [&](auto mode) { return concat("a", a, "_", mode); };
        dot += concat("  subgraph cluster_", a, " {\n    label=", dot_text(automaton.name), ";\n    ", node("start"),
                      " [shape=point];\n");
        for (const auto mode : boost::make_iterator_range(boost::vertices(graph)))
            dot += concat("    ", node(mode),
                          " [label=", dot_text(automaton.modes.empty() ? "flow" : automaton.modes[mode]), "];\n");
        dot += concat("    ", node("start"), " -> ", node(static_cast<int>(model.initial.held[automaton.slot])), ";\n");
        for (const auto edge : boost::make_iterator_range(boost::edges(graph))) {
            const Transition& transition = model.transitions[graph[edge].transition];
            if (transition.is_silent) continue;
            const std::string label = graph[edge].is_zeno
                                          ? transition.name + "\nzeno"
                                          : transition.name + (transition.label.empty() ? "" : "\n" + transition.label);
            dot += concat("    ", node(boost::source(edge, graph)), " -> ", node(boost::target(edge, graph)),
                          " [label=", dot_text(label), graph[edge].is_zeno ? ", style=dashed" : "", "];\n");
        }
        dot += "  }\n";
    }
    return dot + "}\n";
}

}  // namespace saltus::detail

#include "engine/model/traced_instant.hpp"

#include "engine/model/code.hpp"

namespace saltus::detail {

namespace {

class InstantTracer {
public:
    explicit InstantTracer(const Code& code)
        : graph_(code.graph), roots_(code.roots), nodes_(code.surface_nodes(graph_)), inputs_{roots_.states} {
        for (int i = 0; i < roots_.states; ++i) y_.push_back(graph_.load(Array::y, i).id);
    }

    void add(const Probe& probe) {
        const int j = probe.index;
        const auto put = [&](const std::vector<int>& found) {
            results_.resize(std::max(count(results_), probe.result + count(found)), -1);
            std::ranges::copy(found, results_.begin() + probe.result);
        };
        const auto in_box = [&](int node) {
            const int reach = ProbeInputs::reach(probe.box);
            const Term doubt = graph_.term(now({&node, 1}, input(ProbeInputs::time_radius), [&](int i) {
                                               return input(inputs_.radius(i)) +
                                                      (input(reach) + input(reach + 1) * abs(graph_.term(y_[i])));
                                           }).front());
            return std::vector{select(less(doubt, doubt.number(infinity)), doubt, doubt.number(0)).id};
        };
        const auto along = [&](auto rate_of) { return now({&nodes_.slopes[j], 1}, graph_.constant(1), rate_of); };
        switch (probe.kind) {
            case Probe::Kind::nothing: return;
            case Probe::Kind::set_slot: held_[j] = graph_.constant(probe.value).id; return;
            case Probe::Kind::reset: return put(apply(roots_.resets[j]));
            case Probe::Kind::test:
                return put(roots_.resets[j].test == none ? std::vector{graph_.constant(1).id}
                                                         : now({&roots_.resets[j].test, 1}));
            case Probe::Kind::flow: return put(now(roots_.flows));
            case Probe::Kind::value: return put(now({&roots_.surfaces[j], 1}));
            case Probe::Kind::doubt: return put(in_box(nodes_.spreads[roots_.surfaces.size() + j]));
            case Probe::Kind::rate_doubt: return put(in_box(nodes_.rate_spreads[j]));
            case Probe::Kind::arrival_rate: return put(along([&](int i) { return input(inputs_.arrival_rate(i)); }));
            case Probe::Kind::rate: {
                const std::vector<int> flow = now(roots_.flows);
                return put(along([&](int i) { return graph_.term(flow[i]); }));
            }
        }
    }

    Tape tape() const { return make_tape(graph_, results_); }

private:
    Term input(int index) { return graph_.load(Array::auxiliary, index); }

    /// Copies of nodes at the state as it now stands, with what a caller would pass along with t and with each state.
    std::vector<int> now(std::span<const int> nodes, Term with_time, const std::function<Term(int)>& with_state) {
        const auto replace = [&](Term leaf) {
            const Node node = leaf.node();
            if (node.array == Array::y) return graph_.term(y_[node.index]);
            if (node.array == Array::auxiliary) return with_state(node.index);
            if (node.array == Array::scratch) return node.index == passed::time ? input(ProbeInputs::t) : with_time;
            const auto changed = held_.find(node.index);
            return changed != held_.end() ? graph_.term(changed->second) : leaf;
        };
        graph_.substitute(graph_.cone(nodes), replace, copies_);
        std::vector<int> found;
        for (const int id : nodes) found.push_back(copies_[id]);
        return found;
    }
    std::vector<int> now(std::span<const int> nodes) { return now(nodes, input(ProbeInputs::instant), {}); }

    std::vector<int> apply(const Roots::Reset& reset) {
        std::vector<int> values = now(reset.values);
        for (int k = 0; k < count(values); ++k) {
            const auto [store, index] = reset.targets[k];
            (store == Variable::Store::y ? y_[index] : held_[index]) = values[k];
        }
        return values;
    }

    Graph graph_;
    const Roots& roots_;
    Code::SurfaceNodes nodes_;
    ProbeInputs inputs_;
    std::vector<int> y_;
    std::map<int, int> held_;  // the slots that have changed
    std::vector<int> copies_;
    std::vector<int> results_;
};

}  // namespace

Tape trace_instant(const Code& code, std::span<const Probe> probes) {
    InstantTracer tracer(code);
    for (const Probe& probe : probes) tracer.add(probe);
    return tracer.tape();
}

}  // namespace saltus::detail

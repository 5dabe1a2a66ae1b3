#include "engine/codegen/tape.hpp"

#include <bit>

#include "hybrid/automaton/equations.hpp"

namespace saltus::detail {

namespace {

void sort_stores(Tape& tape) {
    std::stable_sort(tape.stores.begin(), tape.stores.end(),
                     [](const Tape::Store& a, const Tape::Store& b) { return a.source < b.source; });
}

}  // namespace

Tape make_tape(const Graph& graph, std::span<const int> roots, int first) {
    std::vector<int> wanted;
    std::copy_if(roots.begin(), roots.end(), std::back_inserter(wanted), [](int id) { return id >= 0; });
    const std::vector<int> cone = graph.cone(wanted);
    const auto place = [&](int id) {
        return static_cast<int>(std::lower_bound(cone.begin(), cone.end(), id) - cone.begin());
    };
    Tape tape;
    tape.steps.reserve(cone.size());
    for (const int id : cone) {
        Node& step = tape.steps.emplace_back(graph[id]);
        for (int k = 0; k < operand_count(step.op); ++k) step.operands[k] = place(step.operands[k]);
    }
    for (int k = 0; k < count(roots); ++k)
        if (roots[k] >= 0) tape.stores.push_back({place(roots[k]), first + k});
    sort_stores(tape);
    return tape;
}

std::vector<int> read_tape(const Tape& tape, Graph& graph) {
    std::vector<int> ids;
    for (const Node& step : tape.steps) {
        const auto operand = [&](int k) { return k < operand_count(step.op) ? ids[step.operands[k]] : 0; };
        if (step.op == Op::constant) ids.push_back(graph.constant(step.value).id);
        else if (step.op == Op::load) ids.push_back(graph.load(step.array, step.index, step.traits).id);
        else ids.push_back(graph.make(step.op, operand(0), operand(1), operand(2), step.index).id);
    }
    std::vector<int> roots(tape.stores.size());
    for (const Tape::Store& store : tape.stores) roots[store.index] = ids[store.source];
    return roots;
}

void fuse_products(Tape& tape) {
    std::vector<int> uses(tape.steps.size());
    for (const Node& step : tape.steps)
        for (int k = 0; k < operand_count(step.op); ++k) ++uses[step.operands[k]];
    for (const Tape::Store& store : tape.stores) ++uses[store.source];
    std::vector<int> depth(tape.steps.size());
    for (int place = 0; place < count(tape.steps); ++place) {
        Node& step = tape.steps[place];
        if (step.op == Op::add || step.op == Op::subtract) {
            const auto fusable = [&](int k) {
                return tape.steps[step.operands[k]].op == Op::multiply && uses[step.operands[k]] == 1;
            };
            // Of two products, the one that is ready last gains most.
            const int k = fusable(1) && (!fusable(0) || depth[step.operands[1]] >= depth[step.operands[0]]) ? 1 : 0;
            if (fusable(k)) {
                Node& product = tape.steps[step.operands[k]];
                step.op =
                    step.op == Op::add ? Op::multiply_add : (k == 0 ? Op::multiply_subtract : Op::subtract_product);
                step.operands = {product.operands[0], product.operands[1], step.operands[1 - k]};
                product = {};
            }
        }
        for (int k = 0; k < operand_count(step.op); ++k)
            depth[place] = std::max(depth[place], depth[step.operands[k]] + 1);
    }
}

Tape interleave(const Tape& tape) {
    Tape both;
    const auto place = [&](int old, int half) { return 2 * old + (tape.steps[old].op == Op::constant ? 0 : half); };
    for (const Node& step : tape.steps) {
        for (const int half : {0, 1}) {
            Node& copy = both.steps.emplace_back(step);
            copy.index = 2 * step.index + half;
            for (int k = 0; k < operand_count(step.op); ++k) copy.operands[k] = place(step.operands[k], half);
        }
    }
    for (const Tape::Store& store : tape.stores)
        for (const int half : {0, 1}) both.stores.push_back({place(store.source, half), 2 * store.index + half});
    sort_stores(both);
    return both;
}

double read_past(double time, const double* scratch, int delay, int wants_rate) {
    Past* past = std::bit_cast<Past*>(scratch[passed::past]);
    return wants_rate != 0 ? past->rate(delay, time) : past->value(delay, time);
}

void interpret(const Tape& tape, const double* y, const double* held, const double* auxiliary, double* out,
               double* scratch) {
    const std::array<const double*, 5> arrays{y, held, auxiliary, out, scratch};
    double* values = scratch + passed::end;
    double* next = values;
    for (const Node& step : tape.steps) {
        if (step.op == Op::constant) *next = step.value;
        else if (step.op == Op::load) *next = arrays[static_cast<int>(step.array)][step.index];
        else if (step.op == Op::delay || step.op == Op::delay_rate)
            *next = read_past(values[step.operands[0]], scratch, step.index, step.op == Op::delay_rate ? 1 : 0);
        else *next = apply(step.op, values[step.operands[0]], values[step.operands[1]], values[step.operands[2]]);
        ++next;
    }
    for (const Tape::Store& store : tape.stores) out[store.index] = values[store.source];
}

}  // namespace saltus::detail

#include "engine/language/constants.hpp"

#include "engine/language/builtins.hpp"

namespace saltus::detail {

std::optional<double> Constants::value(Scalar root) {
    if (pool_[root].is_known) return pool_[root].number;
    std::unordered_set<int> open_names;
    Vector values;
    for (std::vector waiting{root}; !waiting.empty();) {
        const Scalar id = obstacle_ = waiting.back();
        const ScalarNode node = pool_[id];
        const std::size_t height = waiting.size();
        if (node.is_known) {
            waiting.pop_back();
        } else if (node.has(ScalarNode::is_dynamic)) {
            return std::nullopt;
        } else if (node.kind == ScalarNode::Kind::name) {
            const Scalar formula = formula_of_(node.index);
            if (formula != none && pool_[formula].is_known) {
                pool_.set_value(id, pool_[formula].number);
            } else if (formula == none || pool_[formula].has(ScalarNode::is_dynamic) ||
                       !open_names.insert(node.index).second) {
                obstacle_ = id;
                return std::nullopt;
            } else {
                waiting.push_back(formula);
            }
        } else {
            values.clear();
            for (int k = 0; k < node.arguments; ++k) {
                const Scalar operand = pool_.operand(id, k);
                if (pool_[operand].is_known) values.push_back(pool_[operand].number);
                else waiting.push_back(operand);
            }
            if (waiting.size() == height)
                pool_.set_value(
                    id, node.kind == ScalarNode::Kind::settled ? values[0] : apply_builtin(pool_.word(id), values));
        }
    }
    return pool_[root].number;
}

void Constants::mark(Scalar root, std::unordered_set<int>& names) {
    if (!pool_[root].has(ScalarNode::has_names)) return;
    for (std::vector waiting{root}; !waiting.empty();) {
        const Scalar next = waiting.back();
        waiting.pop_back();
        pool_.walk(next, [&](Scalar id) {
            if (pool_[id].kind == ScalarNode::Kind::name && names.insert(pool_[id].index).second)
                waiting.push_back(formula_of_(pool_[id].index));
            return pool_[id].has(ScalarNode::has_names);
        });
    }
}

}  // namespace saltus::detail

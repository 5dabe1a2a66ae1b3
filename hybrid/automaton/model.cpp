#include "saltus/model.hpp"

#include "hybrid/automaton/mode_graph.hpp"

namespace saltus {

std::vector<std::string> Model::variables() const {
    std::vector<std::string> names;
    for (const detail::Variable& variable : structure_->variables) names.push_back(variable.name);
    return names;
}

std::string Model::to_dot() const { return detail::to_dot(*structure_); }

}  // namespace saltus

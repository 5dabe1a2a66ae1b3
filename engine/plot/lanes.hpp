#pragma once

#include "engine/plot/thinning.hpp"

namespace saltus::detail {

/// Stretches of time under names, in the order in which those first came.
class Lanes {
public:
    void add(std::string_view name, double from, double to);
    bool empty() const { return names_.empty(); }
    Chart chart(std::string title) const;

private:
    std::vector<std::string> names_;
    std::vector<Stretches> stretches_;
};

}  // namespace saltus::detail

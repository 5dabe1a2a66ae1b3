#pragma once

#include <unordered_set>

#include "engine/language/scalars.hpp"

namespace saltus::detail {

/// Works out the values that the expansion needs: sizes, indices, and conditions on those.
class Constants {
public:
    /// `formula_of` gives a parameter's expression by the index of its name, or none if it has no fixed value.
    Constants(ScalarPool& pool, std::function<Scalar(int)> formula_of)
        : pool_(pool), formula_of_(std::move(formula_of)) {}

    /// Nothing if it is not made of numbers and fixed parameters.
    std::optional<double> value(Scalar root);
    /// The node that last kept an expression from having a value.
    Scalar obstacle() const { return obstacle_; }

    /// Notes that the model's form depends on the parameters in an expression that has a value.
    void mark_sizes(Scalar root) { mark(root, sizes_); }
    const std::unordered_set<int>& sizes() const { return sizes_; }
    /// The same for any value that is built into the model.
    void mark_built_in(Scalar root) { mark(root, built_in_); }
    const std::unordered_set<int>& built_in() const { return built_in_; }

    /// And for a zero that is left out of a product.
    void mark_zero(Scalar root) { mark(root, zeros_); }
    const std::unordered_set<int>& zeros() const { return zeros_; }

private:
    void mark(Scalar root, std::unordered_set<int>& names);

    ScalarPool& pool_;
    std::function<Scalar(int)> formula_of_;
    std::unordered_set<int> sizes_;
    std::unordered_set<int> built_in_;
    std::unordered_set<int> zeros_;
    Scalar obstacle_ = none;
};

}  // namespace saltus::detail

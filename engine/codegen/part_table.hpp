#pragma once

#include <map>

#include "engine/codegen/program.hpp"

namespace saltus::detail {

/// Many small tapes. Those of a large model have few *shapes*, and differ only in their leaves: the constants, and the
/// entries that they load. So each shape is compiled once, and a part is a shape with a list of leaves.
class PartTable {
public:
    struct Part {
        int shape = 0;
        int first_leaf = 0;
    };

    Part add(Tape tape, const Compiler& compiler);

    /// `scratch` starts with what is passed there.
    void run(Part part, const double* y, const double* held, const double* auxiliary, double* out,
             double* scratch) const {
        const std::array<const double*, 5> arrays{y, held, auxiliary, constants_.data(), scratch};
        const Shape& shape = shapes_[part.shape];
        const Leaf* leaves = leaves_.data() + part.first_leaf;
        double* gathered = scratch + scratch_for_programs_;
        for (int k = 0; k < shape.leaves; ++k) gathered[k] = arrays[leaves[k].array][leaves[k].index];
        shape.program(gathered, nullptr, nullptr, out, scratch);
    }
    int scratch_size() const { return scratch_for_programs_ + most_leaves_; }

private:
    struct Leaf {
        std::uint32_t array : 3;  // the constants take the place of `out`
        std::uint32_t index : 29;
    };
    struct Shape {
        Program program;
        int leaves = 0;
    };

    Leaf leaf_of(const Node& step);

    std::vector<Shape> shapes_;
    std::vector<Leaf> leaves_;
    Vector constants_;
    std::map<std::vector<int>, int> shape_numbers_;
    std::map<std::uint64_t, int> constant_numbers_;
    int scratch_for_programs_ = passed::end;
    int most_leaves_ = 0;
};

}  // namespace saltus::detail

#pragma once

#include "engine/expression/graph.hpp"

namespace saltus::detail {

/// A straight-line program. Operands are places on the tape.
struct Tape {
    struct Store {
        int source;
        int index;  ///< In the array `out`.
    };

    /// One vector of sums: out[to + i] = sum_{j < terms} a[j] b[terms + i - j], for each i under `width`.
    struct Convolution {
        static constexpr int width = 4;

        Node a;  ///< The loads of a[0] and b[0].
        Node b;
        int terms;
        int to;
        int place = 0;  ///< It comes before this step.
    };

    std::vector<Node> steps;
    std::vector<Store> stores;  ///< In the order of their sources.
    /// In the order of their places. Only machine code for one lane can have any.
    std::vector<Convolution> convolutions;

    int scratch_size() const { return passed::end + count(steps); }
};

/// Writes root k to out[first + k], skipping roots that are -1.
Tape make_tape(const Graph& graph, std::span<const int> roots, int first = 0);

/// The reverse, for a tape with no fused steps: adds it to a graph, and returns the node of each entry of `out`.
std::vector<int> read_tape(const Tape& tape, Graph& graph);

/// Joins each product that has one use with the sum that uses it. Results change in the last digit.
void fuse_products(Tape& tape);

/// The same work twice, step by step in turn. Entry i of each array becomes the entries 2 i and 2 i + 1.
Tape interleave(const Tape& tape);

/// The portable way to run a tape.
void interpret(const Tape& tape, const double* y, const double* held, const double* auxiliary, double* out,
               double* scratch);

/// What a delay operation calls. `scratch` holds the Past.
double read_past(double time, const double* scratch, int delay, int wants_rate);

}  // namespace saltus::detail

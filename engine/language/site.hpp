#pragma once

#include "engine/language/constants.hpp"

namespace saltus::detail {

/// A number has rank 0, a vector 1 and a matrix 2. Entries go row by row.
struct Shape {
    int rank = 0;
    std::array<int, 2> extents{1, 1};

    int size() const { return extents[0] * extents[1]; }
    bool operator==(const Shape&) const = default;
    /// "a number", "a vector of 3" or "a 2 by 3 matrix".
    std::string in_words() const;
    /// "[3]" or "[1,2]" for the entry at an offset, and nothing for a number.
    std::string subscript(int entry) const;
};

inline Shape vector_of(int size) { return {1, {size, 1}}; }

struct ArrayValue {
    Shape shape{};
    std::vector<Scalar> entries{};

    Scalar at(int row, int column) const { return entries[row * shape.extents[1] + column]; }
};

inline ArrayValue single(Scalar value) { return {{}, {value}}; }

/// Gives each draw of one entry of the model a number that no other has, and that no change elsewhere alters.
struct DrawPlaces {
    std::uint64_t of_entry = 0;
    int taken = 0;

    double next();
};

/// A piece of a formula that is being expanded. The nodes and the faults that it makes point there.
struct Site {
    ScalarPool& pool;
    Constants& constants;
    int origin;
    int begin;
    int end;
    std::string_view text;
    DrawPlaces* draws;  ///< Null where there may be none.
    int most_nodes;

    [[noreturn]] void fail(const std::string& message) const { throw ScalarError(origin, begin, message); }

    Scalar add(ScalarNode node, std::span<const Scalar> operands = {}) const;
    Scalar number(double value, int marks = 0) const;
    Scalar operation(std::string_view symbol, Scalar a, Scalar b) const;
    Scalar call(std::string_view function, std::span<const Scalar> arguments) const;
    Scalar call(std::string_view function, Scalar argument) const { return call(function, {&argument, 1}); }

    /// Refuses a shape that is past the limits.
    Shape checked(Shape shape) const;
    /// A number for one more entry of an array: the same, but with draws of its own.
    Scalar for_another_entry(Scalar value) const;
};

/// The expansion has passed one of its limits, and nothing more is to be read.
class LimitError : public ScalarError {
public:
    using ScalarError::ScalarError;
};

}  // namespace saltus::detail

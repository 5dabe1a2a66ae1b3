#pragma once

#include <cstdint>
#include <optional>

#include "engine/language/flat_model.hpp"

namespace saltus::detail {

struct SweepRequest {
    /// NAME=FROM:TO:COUNT, NAME=a,b,c, NAME=uniform(low,high) or NAME=normal(mean,deviation).
    std::vector<std::string> vary{};
    std::string table{};
    std::optional<std::uint64_t> runs{};  ///< Of random draws, at each point of the grid.
    std::optional<std::uint64_t> seed{};  ///< In place of the scenario's.
    std::string at_event{};
    std::optional<double> after{};
    int threads = 0;  ///< 0 for all the cores that the process may use.
    bool simd = true;
    bool carry = false;  ///< Each run starts from the final state and modes of the one before.
};

/// The values of the varied names in each run. Those of run k depend on k and the seed alone.
class SweepPlan {
public:
    /// Throws Error.
    SweepPlan(const Document& document, const Overrides& overrides, const SweepRequest& request);

    const std::vector<std::string>& names() const { return names_; }
    std::uint64_t size() const { return size_; }
    void values(std::uint64_t run, Vector& out) const;

private:
    struct Axis {
        enum class Kind { range, list, column, uniform, normal };
        Kind kind;
        Vector numbers;
        std::uint64_t points = 1;
        std::uint64_t stride = 1;  ///< Runs from one of its values to the next.
    };

    static Axis parse_axis(std::string_view text);

    std::vector<std::string> names_;
    std::vector<Axis> axes_;
    std::uint64_t size_ = 1;
    std::uint64_t seed_ = 0;
};

}  // namespace saltus::detail

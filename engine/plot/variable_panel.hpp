#pragma once

#include "engine/plot/captions.hpp"
#include "engine/plot/thinning.hpp"
#include "engine/plot/time_grid.hpp"

namespace saltus::detail {

/// Putting a state back on a constraint moves it too, but by less than a jump.
inline bool is_jump(double before, double after, const Options& options) {
    return !(std::abs(after - before) <= 100 * options.atol + 1e-9 * std::abs(before));
}

/// Variables against time: a line for each, or a heat map of an array that has too many.
class VariablePanel {
public:
    /// `omissions` gets a sentence for each array that it draws only a part of.
    VariablePanel(const Compiled& compiled, const Overlay& overlay, const TimeWindow& window,
                  std::vector<std::string>& omissions);

    /// Those that it reads.
    const std::vector<int>& variables() const { return variables_; }
    void add(double t, const Vector& values);
    /// `colour` and `height` are for a single line.
    Chart finish(int colour, double height);

private:
    About shared_about() const;
    Chart line_chart(int colour, double height);
    Chart heat_map();

    const Compiled& compiled_;
    std::string name_;
    std::vector<int> variables_;
    std::vector<TimeLine> lines_;
    std::optional<TimeGrid> grid_;  // for each variable, its integral and the time for which it has a value
    double last_time_ = not_a_number;
    Vector last_values_;
};

}  // namespace saltus::detail

#pragma once

#include "engine/plot/chart.hpp"

namespace saltus::detail {

struct Tick {
    double value;
    std::string label;
};

/// Places values along one axis.
class Scale {
public:
    /// `coordinate` says which of the spots' two it is for.
    Scale(const Axis& axis, const std::vector<Series>& series, double Spot::*coordinate);

    /// From 0 to 1 along the axis. Not finite for a value that has no place on it.
    double share(double value) const;
    /// The ends, as logarithms on a logarithmic axis.
    double low() const { return low_; }
    double high() const { return high_; }
    /// At round values, and at most about so many.
    std::vector<Tick> ticks(int most) const;

private:
    bool logarithmic_;
    double low_;
    double high_;
};

}  // namespace saltus::detail

#pragma once

#include "engine/analysis/orbit.hpp"
#include "engine/plot/chart.hpp"

namespace saltus::detail {

/// The figure of `orbit --follow --plot`: states against the parameter, dashed where the orbit is unstable.
class BranchPicture {
public:
    /// `sweep` is the CSV file of a sweep over the same parameter, to draw the branch over, or is empty. It is read at
    /// once, before the study runs. Throws Error.
    BranchPicture(const OrbitStudy& study, const std::string& sweep);

    Figure draw() const;

private:
    Chart chart_of(Axis axis, const std::function<double(const Orbit&)>& quantity) const;

    const OrbitResult& result_;
    const Compiled& compiled_;
    std::vector<std::vector<Spot>> backdrops_;  // for the first states
};

}  // namespace saltus::detail

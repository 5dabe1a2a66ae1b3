#pragma once

// Collectors that take any number of spots in bounded memory, and keep what the eye would see.

#include <map>

#include "engine/plot/chart.hpp"

namespace saltus::detail {

/// A function of time. Of each slice of time it keeps the first, the lowest, the highest and the last spot.
class TimeLine {
public:
    void add(double t, double value);
    std::vector<Spot> finish();

private:
    void thin();
    std::vector<Spot> spots_;
};

/// A path, or loose spots, in a plane. It drops those that fall where the picture already has ink.
class InkedPlane {
public:
    /// The picture keeps about `most` spots at most.
    explicit InkedPlane(std::size_t most) : most_(most) {}
    void add(Spot spot);
    std::vector<Spot> finish();

private:
    void thin();
    void thin_on_grid(int cells);
    std::size_t most_;
    std::vector<Spot> spots_;
};

/// How often values come. Its bins are a power of two wide, and join in pairs as the values spread.
class Histogram {
public:
    void add(double value);
    /// As boxes that stand on the x axis.
    std::vector<Spot> bars() const;

private:
    std::map<double, double> counts_;  // by the lower edges of their bins
    double width_ = 0;
};

/// Stretches of time, in order. Those that a picture could not tell apart are joined.
class Stretches {
public:
    void add(double from, double to);
    /// As boxes in a lane.
    std::vector<Spot> in_lane(int lane) const;

private:
    std::vector<std::pair<double, double>> stretches_;
    double least_gap_ = 0;
};

}  // namespace saltus::detail

#pragma once

#include <unordered_map>

#include "engine/plot/lanes.hpp"
#include "engine/plot/name_indices.hpp"
#include "engine/plot/time_grid.hpp"

namespace saltus::detail {

/// The events against time. Each name has a lane, but those that a loop made share a raster of their indices.
class EventPanels {
public:
    EventPanels(const Structure& model, const TimeWindow& window);

    /// `t` is the event's time as the run has it.
    void add(double t, const Event& event);
    void finish(std::vector<Chart>& charts, std::vector<std::string>& omissions);

private:
    /// All that one loop made.
    struct Family {
        std::string name;
        long least = 0;  ///< Of the indices.
        long greatest = 0;
        int members = 0;
    };
    struct Place {
        const Family* family;
        long index;
    };
    /// A mark for each event, until there are so many that it counts them in cells.
    struct IndexRaster {
        const Family* family;
        EventKind kind;
        long indices_in_row;
        TimeGrid counts;
        std::vector<Spot> marks{};
        std::uint64_t events = 0;
    };

    void enrol(std::string_view name, const std::optional<Member>& member);
    IndexRaster* raster_for(const Family& family, EventKind kind);
    static Chart chart_of(IndexRaster& raster, int colour);

    TimeWindow window_;
    std::unordered_map<std::string, Family> families_;
    std::unordered_map<std::string_view, Place> places_;
    std::vector<IndexRaster> rasters_;
    Lanes lanes_;
    bool has_shared_lanes_ = false;
};

}  // namespace saltus::detail

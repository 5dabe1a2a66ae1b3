#pragma once

#include "engine/plot/lanes.hpp"
#include "engine/plot/time_grid.hpp"
#include "hybrid/simulation/recorder.hpp"

namespace saltus::detail {

/// The modes against time. A few automata have a lane for each mode, and a crowd of them shares one raster.
class ModePanels {
public:
    ModePanels(const Structure& model, const TimeWindow& window, std::vector<std::string>& omissions);

    /// Those that it reads.
    std::vector<int> automata() const;
    /// `row` has the modes of that stretch of time.
    void add(double from, double to, const Row& row);
    void finish(std::vector<Chart>& charts);

private:
    /// An automaton, and the mode that it was last seen in.
    struct Followed {
        int automaton;
        std::array<int, 2> modes{none, none};
        std::string mode{};
        int shade = 0;  ///< In the crowd.
        Lanes lanes{};  ///< Outside it.
    };

    bool follow(Followed& followed, const Row& row) const;
    int shade_of(const std::string& mode);

    const Structure& model_;
    std::vector<Followed> few_;
    std::vector<Followed> crowd_;
    std::vector<std::string> shades_;
    std::optional<TimeGrid> grid_;  // for each of the crowd, its time in each shade
};

}  // namespace saltus::detail

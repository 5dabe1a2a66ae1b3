#pragma once

#include <map>

#include "engine/plot/thinning.hpp"
#include "engine/scenario/compile.hpp"
#include "hybrid/simulation/recorder.hpp"

namespace saltus::detail {

/// Gathers a run's trace and events as they come, and makes the figure of `run --plot`.
class RunPicture {
public:
    explicit RunPicture(const Compiled& compiled);

    void add(const Row& row);
    void add(const Event& event);
    /// `failure` is the run's message, if it has one.
    Figure finish(const std::string& failure);

private:
    /// Stretches under names, in the order in which those first came.
    struct Lanes {
        std::vector<std::string> names;
        std::vector<Stretches> stretches;

        void add(std::string_view name, double from, double to);
        Chart chart(std::string title) const;
    };
    struct Band {
        int automaton;
        Lanes lanes{};
        std::string mode{};
    };

    Chart time_chart(int k);
    /// Putting a state back on a constraint moves it too, but by less than this.
    bool is_jump(double before, double after) const {
        return !(std::abs(after - before) <= least_jump_ + 1e-9 * std::abs(before));
    }

    const Structure& model_;
    std::string title_;
    double least_jump_;
    std::vector<int> drawn_;
    std::size_t left_out_ = 0;
    std::vector<TimeLine> lines_;
    std::vector<int> phase_pair_;
    InkedPlane phase_{20'000};
    InkedPlane phase_jumps_{1'000};
    std::vector<Band> bands_;
    Lanes events_;
    Vector event_times_;
    double start_ = not_a_number;
    Row last_;
};

}  // namespace saltus::detail

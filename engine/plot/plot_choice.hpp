#pragma once

// Which variables and times a picture of a run shows.

#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// What the user asks for. An empty text leaves the choice to the picture.
struct PlotChoice {
    std::string columns{};  ///< As "r,y;u": a comma overlays, and a semicolon begins a new panel.
    std::string window{};   ///< As "FROM:TO". Either may be left out.
};

/// A variable, an array or a slice of one.
struct NamedEntries {
    std::string name;
    std::vector<int> variables;
};

/// What one panel overlays.
using Overlay = std::vector<NamedEntries>;

/// Throws Error for a list that is wrong.
std::vector<Overlay> choose_panels(const Compiled& compiled, const std::string& columns);

/// The two states of a phase portrait, or none if no pair would say much.
std::vector<int> choose_phase_pair(const Compiled& compiled);

/// The model's columns that no panel has, as a sentence. Empty if there are none.
std::string describe_undrawn(const Compiled& compiled, const std::vector<Overlay>& panels);

/// Times as the run has them, which rise also when the user's fall.
struct TimeWindow {
    double from = 0;
    double to = 0;  ///< Infinite for a run with no end.
    bool is_backward = false;

    /// A time as the user has it, or the reverse.
    double shown(double t) const { return is_backward ? 0 - t : t; }
};

/// The part of the run that is in the window. Throws Error for a wrong one, or one that the run cannot reach.
TimeWindow choose_window(const Options& options, const std::string& window);

}  // namespace saltus::detail

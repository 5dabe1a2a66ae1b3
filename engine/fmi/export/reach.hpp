#pragma once

#include "engine/fmi/interface.hpp"

namespace saltus::detail {

/// Which varied names each result of Runnable::setup reads.
class SetupReach {
public:
    explicit SetupReach(const Tape& setup);

    std::vector<int> names_behind(int result);

private:
    const Tape& setup_;
    std::vector<int> sources_;
    IndexSet steps_;
};

/// Which ports the value of another follows at one time, before any transition fires. It may list one too many, as for
/// a switch that could slide and never does, but misses none.
class PortReach {
public:
    PortReach(const Runnable& runnable, const Interface& interface);

    /// Both give value references, in ascending order. The first has time, parameters, inputs and integrated states...
    std::vector<int> in_run(const Port& port);
    /// ...and the second time, and those with a start value.
    std::vector<int> at_start(const Port& port);

private:
    void walk(const Port& port);
    void add_input(int input);
    void add_sliding(int surface, int slot);
    void add_flows(int from, int to);
    void add_names_behind(int result, std::vector<int>& references);

    const Runnable& runnable_;
    const Structure& model_;
    const Graph& graph_;
    const Roots& roots_;
    const std::vector<Port>& ports_;
    SetupReach setup_;
    bool has_own_equations_ = true;  // each unknown is in the equation that it is declared with
    std::vector<int> port_of_input_;
    std::vector<int> port_of_name_;
    std::vector<std::vector<int>> surfaces_of_slot_;  // that of a side, or those that a mode is left by

    IndexSet nodes_;
    IndexSet inputs_;
    IndexSet behind_;
    bool reads_time_ = false;
};

}  // namespace saltus::detail

#pragma once

namespace saltus::detail {

/// One operation of an instant on the model's functions. Each sees what those before it have changed.
struct Probe {
    enum class Kind {
        nothing,
        set_slot,      ///< Gives no result.
        reset,         ///< Of a transition. It gives a result for each target.
        test,          ///< The `if` of a transition.
        flow,          ///< A result for each state.
        value,         ///< Of a surface, as are the rest.
        doubt,         ///< As Equations::spread has it, but zero if that is not finite.
        rate,          ///< Along the flow.
        arrival_rate,  ///< Along the rate that the instant was reached with.
        rate_doubt,
    };

    Kind kind = Kind::nothing;
    int index = 0;
    int box = 0;       ///< For a doubt: which of the two in ProbeInputs.
    double value = 0;  ///< For a slot.
    int result = 0;    ///< Where its first result goes.

    bool operator==(const Probe&) const = default;
};

/// Where a list of probes finds its inputs, beside y and `held`.
struct ProbeInputs {
    static constexpr int t = 0;
    static constexpr int instant = 1;      ///< Its length.
    static constexpr int time_radius = 2;  ///< Of every box.
    static constexpr int boxes = 2;
    /// A box gives each state its radius on arrival, plus this absolute part and the relative one that follows.
    static constexpr int reach(int box) { return 3 + 2 * box; }

    int size;

    int radius(int state) const { return reach(boxes) + state; }
    int arrival_rate(int state) const { return radius(size + state); }
    int end() const { return arrival_rate(size); }
};

/// A list of probes, compiled into one function.
struct InstantKernel {
    using Function = void (*)(const double* y, const double* held, const double* inputs, double* results,
                              double* scratch);

    Function function = nullptr;
    double* scratch = nullptr;
};

}  // namespace saltus::detail

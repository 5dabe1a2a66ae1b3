#pragma once

#include "engine/fmi/runtime/input_rates.hpp"
#include "engine/fmi/runtime/log.hpp"
#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// One instance of an FMU, whatever the version of FMI. Its functions throw Error.
class Instance {
public:
    enum class Kind { co_simulation, model_exchange };
    /// The standard's states. Each is a bit, so that a function can name those that allow it.
    enum Mode : unsigned {
        instantiated = 1U << 0U,
        initializing = 1U << 1U,
        at_event = 1U << 2U,
        integrating = 1U << 3U,  ///< Continuous-Time Mode.
        stepping = 1U << 4U,
        terminated = 1U << 5U,
        initialized = at_event | integrating | stepping,
        any_mode = instantiated | initializing | initialized | terminated,
    };

    Instance(Kind kind, FmuImage image, Log logger);

    Log log;
    bool may_return_early = false;
    bool has_event_mode = false;

    /// Throws unless it is in one of these modes, and of that kind.
    void require(const char* function, unsigned modes, std::optional<Kind> kind = {}) const;

    void set_up(std::optional<double> tolerance, double start, std::optional<double> stop);
    void begin_initialization() { mode_ = initializing; }
    void end_initialization();
    void terminate() { mode_ = terminated; }
    void reset();

    double get(unsigned reference, bool whole);
    void set(std::span<const unsigned> references, const double* values);
    /// How `unknowns` move as each of `knowns` moves by its seed.
    void differentiate(std::span<const unsigned> unknowns, std::span<const unsigned> knowns, const double* seeds,
                       double* slopes);

    double time() { return simulator().time(); }
    bool has_stopped() { return simulator().status() == Status::stopped; }

    /// Co-Simulation. With `may_return_early` it ends at an event. With `has_event_mode`, an event at its end is left
    /// to that mode.
    void step(double from, double length);
    bool is_before_event() { return simulator().is_paused(); }

    /// What the importer is told after an event.
    struct Update {
        bool stopped;
        bool has_next_time;
        double next_time;
    };
    void enter_event_mode();
    Update update();
    void leave_event_mode();

    // Model Exchange.
    std::size_t state_count() const { return model_.states; }
    std::size_t indicator_count() const { return model_.surfaces.size(); }
    void set_time(double t);
    void set_states(const double* states, std::size_t size);
    void get_states(double* states, std::size_t size);
    void get_nominals(double* nominals, std::size_t size) const;
    void get_derivatives(double* rates, std::size_t size);
    void get_indicators(double* indicators, std::size_t size);
    bool complete_step();

    using Saved = std::vector<std::uint8_t>;
    Saved save();
    void restore(const Saved& saved);

private:
    /// What the importer has chosen.
    struct Setup {
        Vector values;         ///< Of the varied names.
        double tolerance = 0;  ///< Zero leaves the scenario its own.
        double start = 0;
        double stop = infinity;

        bool operator==(const Setup&) const = default;
        void persist(Archive& archive) { archive(values, tolerance, start, stop); }
    };

    Options bind();
    Simulator& simulator();
    ModelExchange exchange() { return simulator().model_exchange(); }
    void watch_events();
    void require_sound();
    void require_before_stop(double t, double doubt);
    void require_free_motion();

    const Port& port(unsigned reference) const;
    void change(const Variable& variable, double value);
    void set(const Port& wanted, double value);
    void tune();
    void add_seed(const Port& known, double seed, double& of_time);

    const Kind kind_;
    const FmuImage image_;
    const Structure& model_;
    Mode mode_ = instantiated;
    Setup setup_;
    InitialValues initial_;
    Vector bound_;                          // all that the model's own setup gives for that
    std::unique_ptr<Simulator> simulator_;  // null until it is needed, and again after a change of setup
    InputRates input_rates_;
    bool is_held_ = false;
    bool is_updated_ = false;  // since Event Mode began, or a value was set in it

    Vector scratch_;
    Vector tuned_;
    Vector scales_;  // of the entries of y
    Vector nominals_;
    Tape setup_slopes_;
    Vector seeds_;  // the varied names, and then a direction for them
    Vector bound_slopes_;
    Tangent direction_;
    Vector rate_slopes_;
    Vector variable_slopes_;
};

inline void require_size(std::size_t given, std::size_t wanted) {
    if (given != wanted) throw Error(concat("the array has ", given, " entries, but should have ", wanted));
}

}  // namespace saltus::detail

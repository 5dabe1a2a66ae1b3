#pragma once

#include "engine/fmi/interface.hpp"
#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// One instance of an FMU, whatever the version of FMI. Its functions throw Error.
class Instance {
public:
    enum class Kind { co_simulation, model_exchange };

    Instance(Kind kind, const std::string& resources, std::string_view token);

    std::function<void(const char*)> log;

    void set_up(std::optional<double> tolerance, double start);
    void initialise();
    void reset();

    double get(unsigned reference, bool whole);
    void set(unsigned reference, double value);

    double time() { return simulator().time(); }
    bool has_stopped() { return simulator().status() == Status::stopped; }

    /// Co-Simulation. With `may_return_early` it ends at an event; with `has_event_mode` too, just before it.
    void step(double from, double length);
    bool may_return_early = false;
    bool has_event_mode = false;
    bool is_before_event() { return simulator().is_paused(); }

    /// What the importer is told after an event.
    struct Update {
        bool stopped;
        bool has_next_time;
        double next_time;
    };
    void enter_event_mode();
    Update update();
    void leave_event_mode() { in_event_mode_ = false; }

    // Model Exchange.
    std::size_t state_count() const { return compiled_.model->states; }
    std::size_t indicator_count() const { return indicator_count_; }
    void set_time(double t);
    void set_states(const double* states, std::size_t size);
    void get_states(double* states, std::size_t size);
    void get_nominals(double* nominals, std::size_t size) const;
    void get_derivatives(double* rates, std::size_t size);
    void get_indicators(double* indicators, std::size_t size);
    void complete_step() { exchange().complete_step(); }

    using Saved = std::vector<std::uint8_t>;
    Saved save();
    void restore(const Saved& saved);

private:
    /// What the importer chose before the run.
    struct Setup {
        Vector starts;  ///< For each port; NaN where it chose nothing.
        double tolerance = 0;
        double start = 0;

        void persist(Archive& archive) { archive(starts, tolerance, start); }
    };

    Simulator& simulator();
    ModelExchange exchange() { return simulator().model_exchange(); }
    const Port& port(unsigned reference) const;
    void require_sound();
    void handle_exchange_event();

    Kind kind_;
    Overrides overrides_;
    Compiled compiled_;
    Interface interface_;
    std::size_t indicator_count_;
    Options exported_;
    Setup setup_;
    std::unique_ptr<Simulator> simulator_;  // null until it is needed, and again after a change of setup
    Vector scratch_;
    Vector scales_;  // of the entries of y
    bool initialised_ = false;
    bool in_event_mode_ = false;
    bool is_held_ = false;
};

/// Runs one call from the importer, and returns FMI's status: 0 for OK, or 3 for an error, which is logged.
template <class Work>
int fmi_call(void* handle, Work work) noexcept {
    if (handle == nullptr) return 3;
    Instance& instance = *static_cast<Instance*>(handle);
    try {
        work(instance);
        return 0;
    } catch (const std::exception& error) {
        instance.log(error.what());
        return 3;
    }
}

/// Null, with the cause logged, if it fails.
Instance* make_instance(Instance::Kind kind, const char* resources, const char* token,
                        const std::function<void(const char*)>& log) noexcept;

}  // namespace saltus::detail

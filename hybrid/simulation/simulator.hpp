#pragma once

#include <atomic>

#include "hybrid/events/instant.hpp"
#include "hybrid/locating/locators.hpp"
#include "hybrid/simulation/fast_path.hpp"
#include "hybrid/simulation/make_settings.hpp"
#include "hybrid/simulation/measures.hpp"
#include "hybrid/simulation/model_exchange.hpp"
#include "hybrid/simulation/recorder.hpp"
#include "hybrid/simulation/run_record.hpp"
#include "hybrid/variation/tangent.hpp"

namespace saltus::detail {

/// What may end a call to advance early. The run can go on after any of them.
struct Budget {
    std::uint64_t events =
        std::numeric_limits<std::uint64_t>::max();  ///< An instant is never split, and may exceed it.
    std::uint64_t legs = std::numeric_limits<std::uint64_t>::max();
    bool pauses = false;  ///< Ends it just before an instant.
};

/// The one simulation loop. It alternates between a leg, which the locator takes up to the next event or the step's
/// end, and an instant, at which Instant applies the rules for events.
///
/// A caller's target does not move a step. The leg runs past it, and the caller sees the interpolant. So a run in
/// pieces is the same run. Only a change of input makes the target a point of the solution.
///
/// Its times always rise. Rows, events and messages have the user's, which Settings::shown gives.
class Simulator {
public:
    Simulator(std::shared_ptr<const Structure> model, Settings settings);
    ~Simulator();

    /// Goes back to the start, with other initial values and times. The method and the locator stay.
    void restart(const InitialValues& initial, const Settings& settings);

    Status advance(double target, Budget budget = {});

    /// Each sets one observer, in place of the last. A null one is none. Recorder says which rows the last two get.
    void on_event(std::function<void(const Event&)> observer) { run_.on_event = std::move(observer); }
    void on_notice(std::function<void(Notice, const std::string&)> observer) { run_.on_notice = std::move(observer); }
    void on_row(std::function<void(const Row&)> observer) { recorder_.on_row = std::move(observer); }
    void on_trace(std::function<void(const Row&)> observer, TracePlan plan = {}) {
        recorder_.on_trace = std::move(observer);
        recorder_.plan_trace(std::move(plan));
    }

    const Structure& model() const { return *model_; }
    const Settings& settings() const { return run_.settings; }
    Status status() const { return status_; }
    const std::string& message() const { return message_; }
    /// How the initial values break a contact or a joint. Empty if they do not.
    const std::string& bad_start() const { return bad_start_; }
    double time() const { return busy_ ? run_.t : shown_; }
    /// Whether it stands just before an instant.
    bool is_paused() const { return !arrived_ && shown_ >= run_.t; }
    /// Times this close are one instant, where the last step ended.
    double time_resolution() const { return run_.instant(); }
    /// The method that it starts with.
    std::string_view method_name() const { return integrator_.method_name(); }
    /// Whether an event costs only what it touches.
    bool has_local_events() const { return run_.local != nullptr; }
    Repertoire& repertoire() { return instant_.repertoire(); }
    bool is_implicit() const { return integrator_.is_implicit(); }
    int mode(int automaton) const { return run_.mode(automaton); }
    /// The current mode, or "a+b" while sliding between two.
    std::string mode_label(int automaton) { return std::string(active_.mode_label(automaton)); }
    /// Of the flow by the state, where the last step ended.
    SparseMatrix jacobian();

    const Row& read() {
        const Row* row = nullptr;
        preview([&] { row = &recorder_.read(time()); });
        return *row;
    }
    /// Calls `look`. After a change from outside, the corners and unknowns follow it meanwhile. The instant is still to
    /// come.
    template <class Look>
    void preview(Look look) {
        if (!changed_ || !started_ || busy_) return look();
        begin_preview();
        look();
        end_preview();
    }

    double value(const Variable& variable) {
        if (run_.focus != nullptr && variable.store == Variable::Store::y)
            return recorder_.stored_value(variable, time());
        if (variable.store == Variable::Store::computed || variable.kind == Variable::Kind::algebraic ||
            variable.automaton != none || time() < run_.t)
            return read().values[&variable - model_->variables.data()];
        return variable.scale * (variable.store == Variable::Store::y ? run_.y : run_.held)[variable.index];
    }

    /// Throws Error if called from one of the run's own callbacks.
    void require_idle() const {
        if (busy_) throw Error("a callback may read its simulation, but not change, save or advance it");
    }
    /// The same, and also if t is in the past.
    void require_ahead(double t) const {
        require_idle();
        if (!run_.settings.reached(time(), t))
            throw Error(concat("cannot advance to t = ", run_.settings.shown(t),
                               " from t = ", run_.settings.shown(time()), "; to go back, restore a saved state"));
    }
    Stats stats() const;
    /// As Measures::value.
    double measure(int index) { return measures_.value(index, status_ != Status::running); }

    /// Changes an input or a state at the time shown. The guards are tested at the next advance.
    void set(const Variable& variable, double value);

    /// The same, but an instant always follows, and the ticks that are due now wait for it. What the motion has just
    /// crossed is dealt with first.
    void set_before_ticks(const Variable& variable, double value);

    /// As Variation::linearize, in a run that need not carry derivatives.
    void linearize(const Tangent& direction, double of_time, Vector& of_rate, Vector& of_variables);

    /// From the time shown until the next restart, the run carries its derivatives in these directions. The settings
    /// must say that it `is_varied`. Throws Error for a model with delays or callables.
    Variation& vary(std::span<const Tangent> tangents);
    /// The derivative of a measure, for a run that has carried that direction from its start.
    double measure_slope(int index, int k) { return measures_.slope(index, k); }
    /// When the run has grazed the measure's own condition, if that leaves it with no slope. Else NaN.
    double measure_graze(int measure, int k) const { return measures_.graze(measure, k); }

    /// Writes the last row. Call it when giving up a run that could go on.
    void finish_output() { recorder_.flush(true); }

    /// For callers that compute plain steps by themselves. Null if the next leg is for advance to take.
    FastPath* begin_fast_path() {
        return status_ == Status::running && arrived_ && !changed_ && can_take_fast_path(next_stop_, UINT64_MAX)
                   ? &fast_path_
                   : nullptr;
    }
    /// Once the steps are taken back. Only advance can deal with the end of a step that has landed.
    void end_fast_path() {
        shown_ = run_.t;
        arrived_ = !fast_path_.control().has_landed();
    }

    /// For callers that integrate by themselves between events.
    ModelExchange model_exchange() { return {*this, run_, field_, active_, functions_, instant_, recorder_}; }

    // The loop's part in ModelExchange.

    /// Puts the run at a state that was reached without any event. With a null `y`, only the time moves.
    void teleport(double t, const double* y);
    /// Processes the current instant, with whatever crossings have been noted.
    void handle_instant();
    /// The next time that a step must land on.
    double next_stop() const { return next_stop_; }

    /// After a teleport, solves for the unknowns, and puts the state back on its holds, contacts and joints, with no
    /// event. Throws RunFailure.
    void project() { instant_.project(/*with_unknowns=*/true); }

    /// What the run is, at the time shown. A run that resumes from it agrees with this one to the tolerance.
    RunRecord record();
    /// Throws Error if the record makes no sense, and is then in no state to go on.
    void resume(const RunRecord& record);

    /// All that it takes to go on bit for bit. Any change to what this lists must raise `layout_of_fields`.
    void persist(Archive& archive);
    static constexpr int layout_of_fields = 4;

private:
    std::unique_ptr<Locator> make_locator();
    void begin();
    void proceed(double target, Budget budget);
    bool can_take_fast_path(double limit, std::uint64_t most) {
        return active_.empty() && !run_.is_constrained() && !recorder_.on_trace && measures_.empty() &&
               variation_ == nullptr && locator_->is_idle() && fast_path_.begin(limit, most);
    }
    bool is_uneventful(double& entry, double value);
    double follow_span();
    void take_leg(double limit);
    bool follow_leg(double target, std::uint64_t most_steps);
    bool has_event() {
        return !functions_.crossings().empty() || instant_.is_at_fold() || run_.settings.reached(next_stop_, run_.t);
    }
    void arrive();
    void process_instant();
    void rewind();
    void begin_preview();
    void end_preview();
    Variation& kept_variation();
    void fail(const RunFailure& failure);

    std::shared_ptr<const Structure> model_;
    Run run_;
    History history_;
    ActiveSet active_;
    Field field_;
    Integrator integrator_;
    EventFunctions functions_;
    Instant instant_;
    Recorder recorder_;
    Measures measures_;
    FastPath fast_path_;
    std::unique_ptr<Locator> locator_;
    std::unique_ptr<Variation> kept_variation_;
    Variation* variation_ = nullptr;  // while it is in use

    const std::function<void()> after_step_ = [this] { recorder_.after_step(); };
    const std::function<void()> no_visit_;
    InitialValues kept_;  // during a preview
    ConstraintStates kept_constraints_;
    Status status_ = Status::running;
    std::string message_;
    double shown_ = 0;  // the caller's time; run_.t can be ahead of it
    double next_stop_ = 0;
    double stalled_at_ = not_a_number;
    std::string bad_start_;
    bool busy_ = false;
    bool started_ = false;
    bool arrived_ = true;   // the end of the last leg has been dealt with
    bool changed_ = true;   // by the caller, since the last instant
    bool steered_ = false;  // the caller changed something at its last stop, and so may again
};

}  // namespace saltus::detail

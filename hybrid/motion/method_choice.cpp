// An explicit method is stable only while h rho <= reach, where rho is the spectral radius of the flow's Jacobian and
// reach is the method's limit on the negative real axis. So each look estimates rho, and takes
//   share = h rho / reach.
// A share that stays high means that stability sets the step, and not accuracy: the system is stiff. If the stiff
// method's steps have a low share, the explicit one could take them too. This is the test of Hairer and Wanner (Solving
// Ordinary Differential Equations II, IV.2), with rho from a power iteration so that it serves every method.
#include "hybrid/motion/method_choice.hpp"

#include "hybrid/motion/sparse_series.hpp"
#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

namespace {

// Each look costs three evaluations, so they grow rare while nothing is found.
constexpr int first_interval = 24;
/// Odd, since steps at the limit of stability can be long and short in turn, and the looks must meet both.
constexpr int longest_interval = 401;
/// One high share can be chance, since the estimate is rough and steps vary.
constexpr int looks_to_be_sure = 3;
/// A suspicion is followed up within a few steps, since each step with the wrong method is wasted.
constexpr int interval_in_doubt = 4;
/// The stiff method gets longer, since its steps start short and need time to grow.
constexpr int stiff_interval_in_doubt = 10;

// Shares of the explicit method's stable step. Steps that accuracy limits stay well below them.
constexpr double share_to_switch = 0.4;
constexpr double share_to_suspect = 0.05;
constexpr double share_to_warn = 0.6;

/// With fewer steps than this left, changing method gains nothing.
constexpr double steps_worth_saving = 300;
/// A warning costs the user's attention, so it takes a larger gain.
constexpr double steps_worth_a_warning = 3 * steps_worth_saving;

/// For a user's tableau. Explicit methods of orders 3 and 4 with as many stages reach 2.5 and 2.8.
constexpr double usual_reach = 2.5;

/// The direction of a slow slip is stiff whatever the model, so a stiff method stands in for any that was chosen.
bool slips_in_a_plane(const Run& run) {
    for (int c = 0; c < count(run.model.constraints.all); ++c) {
        const ContactState& state = run.constrained->states.contacts[c];
        if (run.model.constraints.all[c].slips > 1 && state.is_closed && state.is_slipping) return true;
    }
    return false;
}

}  // namespace

MethodChoice::MethodChoice(Run& run, Field& field)
    : run_(run),
      system_(field),
      series_(make_series(field)),
      chosen_(series_ ? nullptr : make_stepper(run.settings.method)),
      lifted_(run.model.has_roots() ? std::make_unique<LiftedRadau>(run, field) : nullptr),
      fastest_(field.size(), run.model.states),
      reach_(run.settings.method != nullptr ? run.settings.method->stable_reach : usual_reach) {
    if (series_) reach_ = series_->stable_reach();
}

std::unique_ptr<Taylor> MethodChoice::make_series(Field& field) {
    const Settings& settings = run_.settings;
    if (settings.series_order == 0) return nullptr;
    // With local events, a step passes over the ticks.
    const bool is_clocked = run_.local == nullptr && std::ranges::any_of(run_.transitions, [](const Transition& one) {
                                return one.trigger == Trigger::every;
                            });
    const bool is_given = settings.order != 0 && !settings.automatic;
    const int order = is_given ? settings.series_order : taylor_order(settings.tolerance, is_clocked);
    SeriesKernel kernel = run_.local != nullptr ? make_sparse_series(run_, field)
                                                : run_.equations->series_kernel(order, settings.automatic);
    if (!kernel.expand) return nullptr;
    return std::make_unique<Taylor>(std::move(kernel), order,
                                    StepperSetup{system_, settings.tolerance, settings.step > 0});
}

std::unique_ptr<Stepper> MethodChoice::make_stepper(const Method* method) {
    const Settings& settings = run_.settings;
    const StepperSetup setup{system_, settings.tolerance, settings.step > 0, settings.order};
    const auto make = [&]() -> std::unique_ptr<Stepper> {
        return method != nullptr ? method->make_stepper(setup) : std::make_unique<RungeKutta>(*settings.tableau, setup);
    };
    const bool embedded = method != nullptr && method->has_error_estimate();
    if (setup.fixed_step || (embedded && (settings.rule != ControlRule::doubling || method->name == "bdf")))
        return make();
    return make_step_doubling(make(), make(), method != nullptr ? method->order : settings.tableau->order,
                              method != nullptr && method->stiff, setup);
}

const Method& MethodChoice::stiff_method() const {
    // Rosenbrock factors a matrix in every step, which only a small system can afford.
    constexpr int small_system = 12;
    // At a tighter tolerance the higher orders of bdf give much longer steps.
    constexpr double tightest_for_order_4 = 1e-7;
    const bool is_light = system_.size() <= small_system && run_.settings.tolerance.relative > tightest_for_order_4;
    return *find_method(is_light || avoids_bdf_ ? "rosenbrock4" : "bdf");
}

void MethodChoice::begin() {
    stiff_now_ = warned_ = is_at_corner_ = false;
    is_on_series_ = has_series();
    avoid_bdf(false);
    countdown_ = interval_ = run_.settings.step > 0 ? 1 : first_interval;
    suspicion_ = transient_steps_ = 0;
    fastest_rate_ = 0;
    fastest_.forget();
}

void MethodChoice::avoid_bdf(bool avoids) {
    if (std::exchange(avoids_bdf_, avoids) != avoids && stiff_) stiff_ = make_stepper(&stiff_method());
}

void MethodChoice::use_stiff(bool stiff) {
    if (stiff && !stiff_) stiff_ = make_stepper(&stiff_method());
    stiff_now_ = stiff;
    suspicion_ = transient_steps_ = 0;
    countdown_ = interval_ = first_interval;
    stepper().restart();
}

// An event starts a fast transient, which the explicit method follows in far fewer steps than a stiff one.
double MethodChoice::restart() {
    // In steps. A decay at the fastest rate is over by then, so what lasts longer is left to the usual looks.
    constexpr int longest_transient = 100;
    // A look judges the last step, so one must have been taken since the event.
    constexpr int first_look = 2;
    // A fixed step that is unstable in the new mode overflows within some hundred steps.
    constexpr int latest_look_at_fixed_step = 64;
    stepper().restart();
    is_on_series_ = has_series();
    if (run_.settings.step > 0 && run_.on_notice) countdown_ = std::min(countdown_, latest_look_at_fixed_step);
    if (lifted_) corner_look_ = CornerLook::all_laws;
    if (!stiff_now_ || is_at_corner_ || run_.model.unknowns > 0) return infinity;
    use_stiff(false);
    transient_steps_ = longest_transient;
    countdown_ = first_look;
    return 1 / fastest_rate_;
}

bool MethodChoice::look_for_corners() {
    const bool is_near =
        lifted_->flow().is_near_corner(std::exchange(corner_look_, CornerLook::not_due) == CornerLook::all_laws);
    if (std::exchange(is_at_corner_, is_near) == is_near) return false;
    stepper().restart();
    return true;
}

bool MethodChoice::meet_corner() {
    if (!lifted_ || std::exchange(is_at_corner_, true)) return false;
    lifted_->restart();
    return true;
}

// It changes nothing, not even the count of evaluations, which for a fixed step is known in advance.
void MethodChoice::check_fixed_step() {
    // The reach is a rounded figure.
    constexpr double plainly_unstable = 1.05;
    // Single estimates are far off where the states have unlike units. Their geometric mean is not.
    constexpr int estimates = 12;
    const Settings& settings = run_.settings;
    const std::uint64_t evaluations = run_.workplace.flow_evals;
    const auto estimate = [&] { return fastest_.estimate(system_, run_.t, run_.y, settings.tolerance); };
    const auto is_beyond_reach = [&] { return settings.step * fastest_rate_ > plainly_unstable * reach_; };
    fastest_rate_ = estimate();
    if (is_beyond_reach()) {
        fastest_rate_ = 1;
        for (int k = 0; k < estimates; ++k) fastest_rate_ *= std::pow(estimate(), 1.0 / estimates);
    }
    run_.workplace.flow_evals = evaluations;
    suspicion_ = is_beyond_reach() ? suspicion_ + 1 : 0;
    if (suspicion_ > 0) countdown_ = 1;
    warned_ = suspicion_ == looks_to_be_sure;
    if (warned_)
        run_.on_notice(Notice::warning,
                       concat("at t = ", rounded(run_.settings.shown(run_.t)), " the fastest rate is ",
                              rounded(fastest_rate_, 3), ": ", name(), " is unstable with a step of ",
                              rounded(settings.step, 3), ", so the result means little. Try a step under ",
                              rounded(reach_ / fastest_rate_, 2), ", or --method rosenbrock4"));
}

bool MethodChoice::leave_unstable_method() {
    const bool is_automatic = run_.settings.automatic;
    if (run_.on_notice)
        run_.on_notice(
            is_automatic ? Notice::detail : Notice::warning,
            concat("at t = ", rounded(run_.settings.shown(run_.t)), " bdf is unstable on a fast oscillation, ",
                   is_automatic ? "so auto moves to rosenbrock4"
                                : "and that holds it back. Try --method rosenbrock4, or auto"));
    warned_ = !is_automatic;
    if (!is_automatic) return false;
    avoid_bdf(true);
    use_stiff(true);
    return true;
}

bool MethodChoice::look_closer(double last_step) {
    const Settings& settings = run_.settings;
    if (transient_steps_ > 0) {
        --transient_steps_;
        countdown_ = 1;
        if (last_step * fastest_rate_ > share_to_switch * reach_) use_stiff(true);
        return stiff_now_;
    }
    countdown_ = interval_ = std::min(2 * interval_, longest_interval);
    is_on_series_ = has_series();
    if (lifted_ && lifted_->flow().is_near_corner(false)) return meet_corner();
    if (!warned_ && stepper().is_unstable()) return leave_unstable_method();
    if (reach_ == infinity || warned_ || system_.size() == 0) return false;
    if (settings.step > 0) {
        if (run_.on_notice) check_fixed_step();
        return false;
    }
    const bool may_change = settings.automatic || stiff_now_ || slips_in_a_plane(run_);
    fastest_rate_ = fastest_.estimate(system_, run_.t, run_.y, settings.tolerance);
    const double share = last_step * fastest_rate_ / reach_;
    const double steps_left = (settings.stop - run_.t) / last_step;
    // On a forced stiff system, a tight tolerance holds an explicit method well under its stable step.
    const bool held_back =
        share > share_to_switch || (may_change && !stiff_now_ && share > share_to_suspect &&
                                    fastest_.is_dormant(system_, run_.t, run_.y, settings.tolerance, fastest_rate_));
    const bool misfit = stiff_now_   ? share < share_to_switch
                        : may_change ? held_back && steps_left > steps_worth_saving
                                     : share > share_to_warn && steps_left > steps_worth_a_warning;
    suspicion_ = misfit ? suspicion_ + 1 : 0;
    if (misfit) countdown_ = stiff_now_ ? stiff_interval_in_doubt : interval_in_doubt;
    if (suspicion_ < looks_to_be_sure) return false;

    if (run_.on_notice) {
        const std::string evidence =
            concat("at t = ", rounded(run_.settings.shown(run_.t)), " the step is ", rounded(last_step, 3),
                   " and the fastest rate is ", rounded(fastest_rate_, 3), ": ");
        if (!may_change)
            run_.on_notice(Notice::warning, concat(evidence, "the system is stiff, and that holds ", name(),
                                                   " back. Try --method ", stiff_method().name, ", or auto"));
        else if (stiff_now_)
            run_.on_notice(Notice::detail, concat(evidence, "no longer stiff, so auto moves back to ", name()));
        else
            run_.on_notice(Notice::detail,
                           concat(evidence, "stiff, so auto moves from ", name(), " to ", stiff_method().name));
    }
    warned_ = !may_change;
    if (may_change) use_stiff(!stiff_now_);
    return may_change;
}

void MethodChoice::persist(Archive& archive) {
    int look = static_cast<int>(corner_look_);
    archive.index(look, 0, lifted_ ? static_cast<int>(CornerLook::all_laws) + 1 : 1);
    corner_look_ = static_cast<CornerLook>(look);
    bool avoids = avoids_bdf_;
    archive(fastest_, fastest_rate_, stiff_now_, warned_, is_at_corner_, is_on_series_, avoids);
    avoid_bdf(avoids);
    Archive::require((lifted_ || !is_at_corner_) && (series_ || !is_on_series_));
    for (int* counter : {&countdown_, &interval_, &suspicion_, &transient_steps_})
        archive.index(*counter, -1, longest_interval + 1);
    if (stiff_now_ && !stiff_) stiff_ = make_stepper(&stiff_method());
    archive(stepper());
}

}  // namespace saltus::detail

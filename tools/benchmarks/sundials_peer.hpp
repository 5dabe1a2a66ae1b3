#pragma once

// CVODE and ARKODE with their own root finding, restarted after each event that changes the system.

#include <arkode/arkode_erkstep.h>
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

#include "tools/benchmarks/workloads.hpp"

namespace benchmark {

template <class Model>
class SundialsRun {
public:
    SundialsRun() {
        SUNContext_Create(nullptr, &context_);
        vector_ = N_VMake_Serial(size, y_.data(), context_);
        if (Model::period > 0) events_ = take_tick(model_, y_.data());
    }
    SundialsRun(const SundialsRun&) = delete;
    SundialsRun& operator=(const SundialsRun&) = delete;
    ~SundialsRun() {
        N_VDestroy(vector_);
        SUNContext_Free(&context_);
    }

    /// BDF with Newton's method and the exact Jacobian if the workload is stiff, and otherwise Adams with iteration.
    Outcome cvode(double tolerance) {
        void* solver = CVodeCreate(Model::stiff ? CV_BDF : CV_ADAMS, context_);
        CVodeInit(solver, flow, 0, vector_);
        CVodeSetUserData(solver, &model_);
        CVodeSStolerances(solver, tolerance, tolerance);
        CVodeSetMaxNumSteps(solver, most_steps);
        CVodeSetErrFile(solver, nullptr);
        CVodeRootInit(solver, 1, guard);
        CVodeSetRootDirection(solver, &rising_);
        SUNMatrix matrix = SUNDenseMatrix(size, size, context_);
        SUNLinearSolver linear = SUNLinSol_Dense(vector_, matrix, context_);
        SUNNonlinearSolver iteration = SUNNonlinSol_FixedPoint(vector_, 0, context_);
        if (Model::stiff) {
            CVodeSetLinearSolver(solver, linear, matrix);
            CVodeSetJacFn(solver, [](double, N_Vector, N_Vector, SUNMatrix out, void*, N_Vector, N_Vector, N_Vector) {
                Model::jacobian(SM_DATA_D(out));
                return 0;
            });
        } else {
            CVodeSetNonlinearSolver(solver, iteration);
        }
        Outcome outcome = drive([&](double limit, double& t) { return CVode(solver, limit, vector_, &t, CV_NORMAL); },
                                [&](double t) { CVodeReInit(solver, t, vector_); });
        CVodeFree(&solver);
        SUNNonlinSolFree(iteration);
        SUNLinSolFree(linear);
        SUNMatDestroy(matrix);
        return outcome;
    }

    Outcome arkode(double tolerance, int order) {
        void* solver = ERKStepCreate(flow, 0, vector_, context_);
        ERKStepSetUserData(solver, &model_);
        ERKStepSetOrder(solver, order);
        ERKStepSStolerances(solver, tolerance, tolerance);
        ERKStepSetMaxNumSteps(solver, most_steps);
        ERKStepSetErrFile(solver, nullptr);
        ERKStepRootInit(solver, 1, guard);
        ERKStepSetRootDirection(solver, &rising_);
        Outcome outcome =
            drive([&](double limit, double& t) { return ERKStepEvolve(solver, limit, vector_, &t, ARK_NORMAL); },
                  [&](double t) { ERKStepReset(solver, t, vector_); });
        ERKStepFree(&solver);
        return outcome;
    }

private:
    static constexpr auto size = static_cast<sunindextype>(Model::initial.size());
    /// From one event to the next. At a loose tolerance an orbit can escape to infinity, and the solver must give up.
    static constexpr long most_steps = 100'000;

    static int flow(double t, N_Vector y, N_Vector rate, void* model) {
        static_cast<Model*>(model)->flow(t, NV_DATA_S(y), NV_DATA_S(rate));
        return 0;
    }
    static int guard(double /*t*/, N_Vector y, double* out, void* model) {
        *out = static_cast<Model*>(model)->guard(NV_DATA_S(y));
        return 0;
    }

    template <class Evolve, class Restart>
    Outcome drive(Evolve evolve, Restart restart) {
        double t = 0;
        for (double ticks = 1; t < Model::stop;) {
            const int flag = evolve(Model::period > 0 ? std::min(Model::stop, ticks * Model::period) : Model::stop, t);
            if (flag < 0) return {};
            if (flag == CV_ROOT_RETURN) {
                model_.fire(y_.data());
                ++events_;
            } else if (t < Model::stop) {
                events_ += take_tick(model_, y_.data());
                ++ticks;
            }
            if (Model::restarts) restart(t);
        }
        return {events_, {y_.begin(), y_.end()}};
    }

    Model model_;
    std::array<double, Model::initial.size()> y_ = Model::initial;
    SUNContext context_ = nullptr;
    N_Vector vector_ = nullptr;
    long events_ = 0;
    int rising_ = 1;
};

}  // namespace benchmark

#include <CLI/CLI.hpp>
#include <csignal>

#include "engine/cli/commands.hpp"
#include "engine/model/run_keys.hpp"
#include "engine/output/output_file.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Everything that the command line can say.
struct Request {
    ScenarioArguments scenario;
    Outputs outputs;
    RunArguments run;
    OrbitArguments orbit;
    LyapunovArguments lyapunov;
    LinearizeArguments linearize;
    FitArguments fit;
    CompareRequest compare;
    SweepArguments sweep;
    std::string method;
    std::string block;
    int order = 0;
    int fmi = 3;
    bool verbose = false;
    bool quiet = false;
};

void add_scenario(CLI::App& command, ScenarioArguments& scenario) {
    command.add_option("FILE", scenario.file, "The scenario")->required()->type_name("");
    command.add_option("--set", scenario.set, "Replace a parameter, an initial value or a constant input")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
    command.add_flag("--no-jit", scenario.no_jit, "Interpret the equations, and make no machine code");
    for (const RunKey& key : run_keys()) {
        std::string flag = concat("--", key.name);
        std::replace(flag.begin(), flag.end(), '_', '-');
        command
            .add_option_function<std::string>(
                flag,
                [&scenario, &key](const std::string& value) { scenario.overrides.run.emplace_back(key.name, value); },
                std::string(key.help))
            ->type_name(key.word != nullptr ? "NAME" : "NUMBER")
            ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast)
            ->group("Keys of [run]");
    }
}

/// A list with commas, which may also be given in several parts.
CLI::Option* add_names(CLI::App& command, const char* flag, std::string& names, const char* help) {
    const auto append = [&names, flag](const std::vector<std::string>& parts) {
        // As a shell gives it for a variable that is not set.
        if (contains(parts, "")) throw CLI::ValidationError(flag, "a name is missing");
        names = joined(parts, ",");
    };
    return command.add_option_function<std::vector<std::string>>(flag, append, help)
        ->allow_extra_args(false)
        ->type_name("A,B");
}

void define_run(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    command.add_option("-o,--output", request.outputs.table, "Write the trajectory as CSV (- for standard output)")
        ->type_name("FILE");
    command.add_option("--events", request.outputs.events, "Write the events as CSV")->type_name("FILE");
    command.add_option("--plot", request.outputs.plot, "Draw the run, as .svg or as one .html page")->type_name("FILE");
    command
        .add_option("--plot-columns", request.outputs.plot_columns,
                    "What to draw: a comma overlays, and a semicolon begins a new panel")
        ->type_name("A,B;C");
    command.add_option("--plot-window", request.outputs.plot_window, "The times to draw")->type_name("FROM:TO");
    command.add_flag("--json", request.outputs.json, "Print the summary as JSON");
    add_names(command, "--sensitivity", request.run.sensitivity,
              "Give the derivatives by these parameters, initial values or constant inputs");
    command.add_flag("--verify", request.run.verify, "Run again far more accurately, and print the digits that agree");
}

void define_orbit(CLI::App& command, Request& request) {
    OrbitArguments& orbit = request.orbit;
    add_scenario(command, request.scenario);
    command.add_option("--at-event", orbit.at_event, "The event that each return ends with")->type_name("NAME");
    command
        .add_option("--period", orbit.period, "Or the time between returns: a number, or an expression of parameters")
        ->type_name("T");
    command.add_option("--after", orbit.after, "Begin the search at the first return from this time on (start)");
    command.add_option("--returns", orbit.returns, "How many returns make one period (1)");
    add_names(command, "--ignore", orbit.ignore, "States that need not return");
    command.add_option("--follow", orbit.follow, "Follow the orbit as a parameter changes")->type_name("NAME=FROM:TO");
    command.add_option("-o,--output", request.outputs.table, "Write the branch as CSV")->type_name("FILE");
    command.add_option("--plot", request.outputs.plot, "Draw the branch, as .svg or .html")->type_name("FILE");
    command.add_option("--over", orbit.over, "Draw it over the rows of a sweep")->type_name("FILE.csv");
    command.add_flag("--json", request.outputs.json, "Print the orbit as JSON");
}

void define_lyapunov(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    command.add_option("--after", request.lyapunov.after, "Leave out the transient before this time (start)");
    command.add_option("--count", request.lyapunov.count, "Give only so many of the largest (all)")
        ->check(CLI::Range(1, std::numeric_limits<int>::max()).description(""));
    add_names(command, "--ignore", request.lyapunov.ignore, "States to leave out");
    command.add_flag("--json", request.outputs.json, "Print the exponents as JSON");
}

void define_linearize(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    add_names(command, "--inputs", request.linearize.inputs, "The columns of B and D: inputs or parameters");
    add_names(command, "--outputs", request.linearize.outputs, "The rows of C and D: any variables");
    command.add_option("--at", request.linearize.at, "The time of the run to linearize at (stop)");
    command.add_flag("--trim", request.linearize.trim, "First solve for the rest point, from there");
    command.add_flag("--json", request.outputs.json, "Print the model as JSON");
}

void define_fit(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    command.add_option("--data", request.fit.data, "The measurements: a column t, and columns named for variables")
        ->required()
        ->type_name("FILE.csv");
    add_names(command, "--free", request.fit.free, "The names to fit, each with its bounds if it has any")
        ->required()
        ->type_name("A,B=LOW:HIGH");
    command.add_option("--plot", request.outputs.plot, "Draw data, fit and residuals, as .svg or .html")
        ->type_name("FILE");
    command.add_flag("--json", request.outputs.json, "Print the fit as JSON");
}

void define_compare(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    const auto add_list = [&](const char* flag, auto& list, const char* help) {
        command.add_option(flag, list, help)->delimiter(',')->allow_extra_args(false)->type_name("A,B");
    };
    add_list("--methods", request.compare.methods, "The methods (rk4 and dopri5, or the stiff ones)");
    add_list("--locators", request.compare.locators, "The locators (all)");
    add_list("--steps", request.compare.steps, "Fixed steps");
    add_list("--tolerances", request.compare.tolerances, "Values of rtol, for adaptive steps; atol keeps its ratio");
    command.add_option("--accuracy", request.compare.accuracy, "The error for which to name the cheapest (1e-6)");
    command.add_option("--time-limit", request.compare.time_limit, "Seconds for one cell (10)");
    command.add_option("-o,--output", request.outputs.table, "Write the table as CSV")->type_name("FILE");
    command.add_option("--report", request.outputs.report, "Write a page of diagrams")->type_name("FILE.html");
    command.add_option("--plot", request.outputs.plot, "Draw error against work, as .svg or .html")->type_name("FILE");
    command.add_flag("--json", request.outputs.json, "Print the table as JSON");
}

void define_sweep(CLI::App& command, Request& request) {
    SweepRequest& sweep = request.sweep.request;
    add_scenario(command, request.scenario);
    command.add_option("--vary", sweep.vary, "FROM:TO:COUNT, a,b,c, uniform(low,high) or normal(mean,deviation)")
        ->type_name("NAME=VALUES")
        ->allow_extra_args(false);
    command.add_option("--table", sweep.table, "A row for each run, and a column for each name")->type_name("FILE.csv");
    command.add_option("--runs", sweep.runs, "How many random draws, at each point of the grid");
    command.remove_option(command.get_option("--seed"));
    command.add_option("--seed", sweep.seed, "For the draws of --vary, and those of the scenario (its seed, or 0)");
    command.add_option("--at-event", sweep.at_event, "Record the values at this event, not the final ones")
        ->type_name("NAME");
    command.add_option("--after", sweep.after, "Record that event from this time on");
    command.add_option("-o,--output", request.outputs.table, "Write the rows as CSV (standard output)")
        ->type_name("FILE");
    command.add_option("--plot", request.outputs.plot, "Draw the values, as .svg or .html")->type_name("FILE");
    command.add_option("--threads", sweep.threads, "How many (all cores)")->check(CLI::Range(1, 4096).description(""));
    command.add_flag_callback(
        "--no-simd", [&sweep] { sweep.simd = false; }, "Use no vector lanes");
    command.add_flag("--carry", sweep.carry, "Start each run from the final state and modes of the one before");
    command.add_option("--shard", request.sweep.shard, "Make only part I of N, counting from 0")->type_name("I/N");
    command.add_flag("--resume", request.sweep.resume, "Finish the file that this sweep has begun");
}

void define_export(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    command.add_option("-o,--output", request.outputs.table, "The FMU to write")->required()->type_name("FILE.fmu");
    command.add_option("--fmi", request.fmi, "The version of FMI (3)")->check(CLI::IsMember({2, 3}));
}

void define_inspection(CLI::App& command, Request& request) { add_scenario(command, request.scenario); }

void define_stability(CLI::App& command, Request& request) {
    command.add_option("METHOD", request.method, "See 'saltus methods'")->required()->type_name("");
    command.add_option("--order", request.order, "The order of bdf, 1 to 6 (4)");
    command.add_option("--plot", request.outputs.plot, "Draw the stability region, as .svg or .html")
        ->type_name("FILE");
}

struct Command {
    const char* name;
    const char* purpose;
    const char* examples;
    void (*define)(CLI::App&, Request&);
    int (*run)(const Request&);
};

constexpr std::array commands{
    Command{"run", "Simulate a scenario, and print a summary",
            "  saltus run ball.toml\n  saltus run ball.toml --set e=0.5 --stop 5 -o ball.csv --events bounces.csv\n  "
            "saltus run ball.toml --method rk4 --step 0.01 --locator halving --json\n  saltus run ball.toml --plot "
            "ball.html\n  saltus run ball.toml --sensitivity e,g --verify",
            define_run,
            [](const Request& request) { return run_command(request.scenario, request.run, request.outputs); }},
    Command{"check", "Report errors, warnings, orders and stiffness, without running", "  saltus check ball.toml",
            define_inspection, [](const Request& request) { return check_command(request.scenario); }},
    Command{"graph", "Print the automata as Graphviz DOT",
            "  saltus graph thermostat.toml | dot -Tsvg > thermostat.svg", define_inspection,
            [](const Request& request) { return graph_command(request.scenario); }},
    Command{"compare", "Tabulate error against cost, for many methods and locators",
            "  saltus compare pendulum.toml --report strategies.html\n"
            "  saltus compare pendulum.toml --methods rk4 --locators alpha,halving --steps 0.1,0.05,0.025\n"
            "  saltus compare pendulum.toml --methods dopri5,dop853 --tolerances 1e-6,1e-9 -o table.csv",
            define_compare,
            [](const Request& request) { return compare_command(request.scenario, request.compare, request.outputs); }},
    Command{"sweep", "Run a scenario for many values of its parameters",
            "  saltus sweep ball.toml --vary e=0.5:0.9:41 --vary g=1.62,9.81 -o runs.csv\n"
            "  saltus sweep ball.toml --vary 'e=uniform(0.5,0.9)' --runs 100000 --seed 1 -o runs.csv --resume\n"
            "  saltus sweep buck.toml --vary supply=20:35:600 --at-event clock --after 0.15 --plot bifurcation.svg",
            define_sweep,
            [](const Request& request) { return sweep_command(request.scenario, request.sweep, request.outputs); }},
    Command{"orbit", "Find a periodic orbit and its multipliers, or follow it as a parameter changes",
            "  saltus orbit walker.toml --at-event heel\n"
            "  saltus orbit buck.toml --period period --after 0.01 --follow supply=20:35 --plot branch.svg",
            define_orbit,
            [](const Request& request) { return orbit_command(request.scenario, request.orbit, request.outputs); }},
    Command{
        "lyapunov", "Measure the Lyapunov exponents",
        "  saltus lyapunov buck.toml --set supply=33 --after 0.1 --stop 2", define_lyapunov,
        [](const Request& request) { return lyapunov_command(request.scenario, request.lyapunov, request.outputs); }},
    Command{
        "linearize", "Give the state-space model at a point of the run, or at rest",
        "  saltus linearize servo.toml --inputs r --outputs angle,torque --trim", define_linearize,
        [](const Request& request) { return linearize_command(request.scenario, request.linearize, request.outputs); }},
    Command{"fit", "Fit parameters to measurements, by least squares",
            "  saltus fit ball.toml --data heights.csv --free g,e=0.5:0.95 --plot fit.svg", define_fit,
            [](const Request& request) { return fit_command(request.scenario, request.fit, request.outputs); }},
    Command{
        "export-fmu", "Write an FMU, for Co-Simulation and Model Exchange",
        "  saltus export-fmu plant.toml -o plant.fmu\n  saltus export-fmu plant.toml -o plant.fmu --fmi 2",
        define_export,
        [](const Request& request) { return export_command(request.scenario, request.outputs.table, request.fmi); }},
    Command{"methods", "List the methods and locators", "  saltus methods", [](CLI::App&, Request&) {},
            [](const Request&) { return methods_command(); }},
    Command{"blocks", "List the components that ship with Saltus, or print one",
            "  saltus blocks\n  saltus blocks pid > my_pid.toml",
            [](CLI::App& command, Request& request) {
                command.add_option("BLOCK", request.block, "The one to print")->type_name("");
            },
            [](const Request& request) { return blocks_command(request.block); }},
    Command{
        "stability", "Print a method's stability interval",
        "  saltus stability rk4\n  saltus stability bdf --order 5 --plot bdf5.svg", define_stability,
        [](const Request& request) { return stability_command(request.method, request.order, request.outputs.plot); }},
};

std::string suggest_flag(const CLI::App& command) {
    std::vector<std::string> flags;
    for (const CLI::Option* option : command.get_options())
        for (const std::string& name : option->get_lnames()) flags.push_back("--" + name);
    for (const std::string& extra : command.remaining())
        if (extra.starts_with("--"))
            return did_you_mean(extra.substr(0, extra.find('=')), {flags.begin(), flags.end()});
    return {};
}

int dispatch(int argc, const char* const* argv) {
    Request request;
    CLI::App app("Saltus simulates hybrid systems: differential equations that switch and jump.", "saltus");
    app.set_version_flag("--version", "saltus " SALTUS_VERSION);
    app.footer("Start with:\n  saltus run scenarios/bouncing_ball.toml\n  saltus run --help");
    app.require_subcommand(0, 1);
    const auto add_verbosity = [&](CLI::App& to) {
        to.add_flag("-v,--verbose", request.verbose, "Say more on standard error");
        to.add_flag("-q,--quiet", request.quiet, "Say nothing but errors on standard error");
    };
    add_verbosity(app);
    // Only the command that is asked for gets its flags, since setting them up is a good part of a short run.
    const auto* word =
        std::find_if(argv + std::min(argc, 1), argv + argc, [](const char* argument) { return argument[0] != '-'; });
    const Command* chosen = nullptr;
    CLI::App* parser = &app;
    for (const Command& command : commands) {
        CLI::App* added = app.add_subcommand(command.name, command.purpose);
        if (word == argv + argc || std::string_view(*word) != command.name) continue;
        chosen = &command;
        parser = added->footer(concat("Examples:\n", command.examples));
        command.define(*parser, request);
        add_verbosity(*parser);
    }
    if (chosen == nullptr && word != argv + argc)
        throw Error(concat("there is no command ", in_quotes(*word), suggest_or_list(*word, names_of(commands))));
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& success) {
        return app.exit(success);
    } catch (const CLI::ParseError& error) {
        throw Error(concat(error.what(), suggest_flag(*parser), "\nSee 'saltus ",
                           chosen != nullptr ? concat(chosen->name, ' ') : "", "--help'."));
    }
    if (chosen == nullptr) throw Error("name a command\n\n" + app.help());
    set_verbosity(request.verbose, request.quiet);
    return chosen->run(request);
}

}  // namespace

Overrides ScenarioArguments::all_overrides() const {
    Overrides all = overrides;
    all.native = !no_jit;
    for (const std::string& assignment : set) all.add(assignment);
    return all;
}

Compiled ScenarioArguments::load() const {
    Compiled compiled = compile(load_document(file), all_overrides());
    for (const std::string& warning : compiled.warnings) log_warning(warning);
    return compiled;
}

int command_line(int argc, const char* const* argv) {
    const auto complain = [](const std::string& message, int status) {
        log_error(message.find("error: ") == std::string::npos ? "saltus: error: " + message : message);
        return status;
    };
    std::signal(SIGPIPE, SIG_IGN);
    try {
        return dispatch(argc, argv);
    } catch (const WriteError& error) {
        return complain(error.what(), exit_unwritable);
    } catch (const Error& error) {
        return complain(error.what(), exit_wrong_input);
    } catch (const RunFailure& failure) {
        return complain(failure.what(), exit_cannot_go_on);
    } catch (const Interruption&) {
        log_error("interrupted");
        return exit_interrupted;
    } catch (const std::bad_alloc&) {
        return complain("there is not enough memory", exit_cannot_go_on);
    }
}

}  // namespace saltus::detail

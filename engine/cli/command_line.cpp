#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>

#include "engine/cli/commands.hpp"
#include "engine/output/output_file.hpp"
#include "engine/scenario/run_keys.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Everything that the command line can say.
struct Request {
    ScenarioArguments scenario;
    Outputs outputs;
    CompareRequest compare;
    std::string method;
    int order = 0;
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

void define_run(CLI::App& command, Request& request) {
    add_scenario(command, request.scenario);
    command.add_option("-o,--output", request.outputs.table, "Write the trajectory as CSV (- for standard output)")
        ->type_name("FILE");
    command.add_option("--events", request.outputs.events, "Write the events as CSV")->type_name("FILE");
    command.add_option("--plot", request.outputs.plot, "Draw the run, as .svg or as one .html page")->type_name("FILE");
    command.add_flag("--json", request.outputs.json, "Print the summary as JSON");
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
            "ball.html",
            define_run, [](const Request& request) { return run_command(request.scenario, request.outputs); }},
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
    Command{"methods", "List the methods and locators", "  saltus methods", [](CLI::App&, Request&) {},
            [](const Request&) { return methods_command(); }},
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
    for (const std::string& assignment : set) {
        const std::size_t equals = assignment.find('=');
        if (equals == std::string::npos)
            throw Error(concat("--set takes NAME=VALUE, but is given ", in_quotes(assignment)));
        all.set.emplace_back(trimmed(std::string_view(assignment).substr(0, equals)), assignment.substr(equals + 1));
    }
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

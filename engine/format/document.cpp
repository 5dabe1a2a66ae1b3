#include "engine/format/document.hpp"

#include <filesystem>

#include "engine/format/blocks.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Reads every file that a scenario names, and those that they name.
class Loader {
public:
    Loader(Document& document, const std::optional<std::string>& folder) : document_(document), folder_(folder) {}

    void load(Source source) {
        add_file(std::move(source), "");
        for (int file = 0; file < count(document_.specs); ++file) follow(document_.specs[file], {});
        if (faults_.empty()) refuse_circles();
        Diagnostics diagnostics(document_.sources());
        for (const auto& [place, message] : faults_) diagnostics.error(place, message);
        diagnostics.throw_if_any();
    }

private:
    const Spec* add_file(Source source, std::string path) {
        if (source.text.size() > limits::scenario_bytes)
            throw Error(concat(source.name, ": the scenario is larger than the limit of ",
                               limits::scenario_bytes >> 20U, " MiB"));
        if (document_.specs.size() > limits::component_files)
            throw Error(concat("a scenario may use at most ", limits::component_files, " files of components"));
        Spec spec = read_spec(std::move(source), count(document_.specs));
        paths_.push_back(std::move(path));
        return &document_.specs.emplace_back(std::move(spec));
    }

    static std::filesystem::path portable(std::string name) {
        std::replace(name.begin(), name.end(), '\\', '/');
        return name;
    }

    /// Released pickles have the scenario's own data files under the names as written.
    std::string path_of(const Word& name) const {
        if (name.place.file == 0) return name.text;
        return (portable(paths_[name.place.file]).parent_path() / portable(name.text)).lexically_normal().string();
    }

    const std::string& text_of(const std::string& path, std::size_t most_bytes) {
        if (const auto found = document_.files.find(path); found != document_.files.end()) return found->second;
        if (!folder_) throw Error(concat("the data file ", in_quotes(path), " did not come with the scenario"));
        std::string text =
            read_text_file(document_.paths.emplace_back((*folder_ / portable(path)).string()), most_bytes);
        return document_.files[path] = std::move(text);
    }

    const Spec* file_of(const Word& component, const std::vector<const Spec*>& outer) {
        const bool is_block = component.text.starts_with(block_prefix) && !component.text.ends_with(".toml");
        const std::string path = is_block ? component.text : portable(path_of(component)).lexically_normal().string();
        if (const auto known = std::ranges::find(paths_, path); known != paths_.end())
            return &document_.specs[known - paths_.begin()];
        if (is_block) return add_file({path, std::string(find_block(path).text)}, path);
        try {
            text_of(path, limits::scenario_bytes);
        } catch (const Error& error) {
            std::vector<std::string_view> declared;
            for (const Spec* spec : outer)
                for (const Spec& other : spec->components) declared.push_back(other.name.text);
            const auto blocks = names_of(shipped_blocks());
            throw Error(concat(in_quotes(component.text), " is no declared component and no file (", error.what(), ')',
                               contains(blocks, concat(block_prefix, path))
                                   ? concat("; did you mean '", block_prefix, path, "'?")
                                   : did_you_mean(component.text, declared)));
        }
        return add_file({(folder_.value_or("") / portable(path)).string(), document_.files[path]}, path);
    }

    void find_component(PartSpec& part, const std::vector<const Spec*>& outer) {
        const std::string name = normal_name(part.component.text);
        for (const Spec* spec : outer)
            for (const Spec& component : spec->components)
                if (component.name.text == name) std::tie(part.spec, part.declared_in) = std::pair(&component, spec);
        if (part.spec == nullptr) part.spec = file_of(part.component, outer);
    }

    void follow(Spec& spec, std::vector<const Spec*> outer) {
        const auto attempt = [this](const Word& name, auto work) {
            try {
                work();
            } catch (const Error& error) {
                faults_.emplace_back(name.place, error.what());
            }
        };
        const auto data_of = [this](const Word& file) -> const std::string& {
            return text_of(path_of(file), limits::table_bytes);
        };
        outer.push_back(&spec);
        all_.push_back(&spec);
        for (InputSpec& input : spec.inputs)
            if (!input.value)
                attempt(input.file, [&] {
                    if (input.has_column_for_each()) input.data = data_of(input.file);
                    else input.recording = read_recording(input, input.column.text, data_of(input.file));
                });
        for (TableSpec& table : spec.tables)
            if (!table.values)
                attempt(table.file, [&] { table.grid = read_grid(data_of(table.file), table.file.text); });
        for (PartSpec& part : spec.parts) attempt(part.component, [&] { find_component(part, outer); });
        for (Spec& component : spec.components) follow(component, outer);
    }

    void refuse_circles() {
        std::map<const Spec*, int> index;
        for (const Spec* spec : all_) index.emplace(spec, count(index));
        std::vector<std::vector<int>> needs(all_.size());
        for (const Spec* spec : all_)
            for (const PartSpec& part : spec->parts) needs[index[spec]].push_back(index[part.spec]);
        for (const std::vector<int>& group : dependency_order(needs))
            for (const PartSpec& part : all_[group.back()]->parts)
                if (contains(group, index[part.spec]))
                    return void(
                        faults_.emplace_back(part.component.place,
                                             concat("the component ", in_quotes(part.component.text), " uses itself")));
    }

    Document& document_;
    const std::optional<std::string>& folder_;
    std::vector<std::string> paths_;  // of each file of Document::specs
    std::vector<const Spec*> all_;
    std::vector<std::pair<Place, std::string>> faults_;
};

std::shared_ptr<Document> build_document(Source source, const std::optional<std::string>& folder,
                                         std::map<std::string, std::string> files) {
    auto document = std::make_shared<Document>();
    document->files = std::move(files);
    Loader(*document, folder).load(std::move(source));
    return document;
}

}  // namespace

Recording read_recording(const InputSpec& input, const std::string& column, std::string_view text) {
    NumberTable table = read_columns(text, input.file.text, {input.time.text, column});
    const Vector& times = table.columns[0];
    for (int row = 1; row < count(times); ++row)
        if (times[row] < times[row - 1])
            throw Error(concat(input.file.text, ':', table.lines[row], ": time goes backward in row ", table.lines[row],
                               ", from ", times[row - 1], " to ", times[row]));
    return {std::move(table.columns[0]), std::move(table.columns[1]), input.linear};
}

std::vector<const Source*> Document::sources() const {
    std::vector<const Source*> all;
    for (const Spec& file : specs) all.push_back(&file.source);
    return all;
}

std::shared_ptr<const Document> load_document(const std::string& path) {
    auto document = build_document({path, read_text_file(path, limits::scenario_bytes)},
                                   std::filesystem::path(path).parent_path().string(), {});
    document->paths.push_back(path);
    return document;
}

std::shared_ptr<const Document> document_from_text(std::string_view bytes, const std::string& folder) {
    const std::string name = "<text>";
    return build_document({name, decode_text(bytes, name)}, folder, {});
}

std::shared_ptr<const Document> parse_document(Source source, const std::optional<std::string>& folder,
                                               std::map<std::string, std::string> files) {
    return build_document(std::move(source), folder, std::move(files));
}

}  // namespace saltus::detail

#include "engine/format/document.hpp"

#include <filesystem>

#include "engine/text/csv_table.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

Recording read_recording(const InputSpec& input, const std::string& text) {
    NumberTable table = read_columns(text, input.file.text, {input.time.text, input.column.text});
    const Vector& times = table.columns[0];
    for (int row = 1; row < count(times); ++row)
        if (times[row] < times[row - 1])
            throw Error(concat(input.file.text, ':', table.lines[row], ": time goes backward in row ", table.lines[row],
                               ", from ", times[row - 1], " to ", times[row]));
    return {std::move(table.columns[0]), std::move(table.columns[1]), input.linear};
}

std::shared_ptr<Document> build_document(Source source, const std::optional<std::string>& folder,
                                         std::map<std::string, std::string> files) {
    if (source.text.size() > limits::scenario_bytes)
        throw Error(
            concat(source.name, ": the scenario is larger than the limit of ", limits::scenario_bytes >> 20U, " MiB"));
    auto document = std::make_shared<Document>(Document{read_spec(std::move(source)), std::move(files), {}, {}});
    Diagnostics diagnostics(document->spec.source);
    for (const InputSpec& input : document->spec.inputs) {
        if (input.value) continue;
        try {
            if (!document->files.contains(input.file.text)) {
                if (!folder)
                    throw Error(
                        concat("the data file ", in_quotes(input.file.text), " did not come with the scenario"));
                std::string name = input.file.text;
                std::replace(name.begin(), name.end(), '\\', '/');
                const std::string& path =
                    document->paths.emplace_back((std::filesystem::path(*folder) / name).string());
                std::string text = read_text_file(path, limits::table_bytes);
                document->files[input.file.text] = std::move(text);
            }
            document->recordings.push_back(read_recording(input, document->files[input.file.text]));
        } catch (const Error& error) {
            diagnostics.error(input.file.place, error.what());
        }
    }
    diagnostics.throw_if_any();
    return document;
}

}  // namespace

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

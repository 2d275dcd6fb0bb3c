#include "adapters/flags/option_flags.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>

#include "adapters/flags/lower_case.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kBlanks = " \t\r\n";

template <typename Enum>
using Choices = std::vector<std::pair<std::string_view, Enum>>;

Choices<bool> ChoicesOf(bool /*unused*/) {
  return {{"true", true}, {"false", false}, {"1", true},  {"0", false},
          {"yes", true},  {"no", false},    {"on", true}, {"off", false}};
}
Choices<Method> ChoicesOf(Method /*unused*/) {
  return {{"automatic", Method::AUTOMATIC}, {"paper", Method::PAPER}};
}
Choices<SearchScope> ChoicesOf(SearchScope /*unused*/) {
  return {{"local", SearchScope::LOCAL}, {"global", SearchScope::GLOBAL}};
}
Choices<GradientArgument> ChoicesOf(GradientArgument /*unused*/) {
  return {{"automatic", GradientArgument::AUTOMATIC},
          {"null_pointer", GradientArgument::NULL_POINTER},
          {"scratch", GradientArgument::SCRATCH}};
}
Choices<Derivatives> ChoicesOf(Derivatives /*unused*/) {
  return {{"never", Derivatives::NEVER}, {"checked", Derivatives::CHECKED}};
}
Choices<SamplerType> ChoicesOf(SamplerType /*unused*/) {
  return {{"qr", SamplerType::QR},
          {"householder", SamplerType::HOUSEHOLDER},
          {"butterfly", SamplerType::BUTTERFLY},
          {"gaussian", SamplerType::GAUSSIAN},
          {"spherical", SamplerType::SPHERICAL}};
}
Choices<SurrogateType> ChoicesOf(SurrogateType /*unused*/) {
  return {{"central", SurrogateType::CENTRAL},
          {"forward", SurrogateType::FORWARD},
          {"single_point", SurrogateType::SINGLE_POINT}};
}
Choices<IterateType> ChoicesOf(IterateType /*unused*/) {
  return {{"best", IterateType::BEST},
          {"last", IterateType::LAST},
          {"average", IterateType::AVERAGE},
          {"random", IterateType::RANDOM}};
}

template <typename Enum>
Enum ParseChoice(std::string_view name, std::string_view value) {
  const std::string lower_case = LowerCase(value);
  std::string words;
  for (const auto& [word, choice] : ChoicesOf(Enum{})) {
    if (word == lower_case) {
      return choice;
    }
    words += Concat(words.empty() ? "" : ", ", word);
  }
  RequireOfFlag(false, name, value, "it must be one of " + words);
  return {};
}

// A count may also be written like 1e4.
template <typename Integer>
Integer ParseInteger(std::string_view name, std::string_view value) {
  std::optional<Integer> integer = ParseNumber<Integer>(value);
  const double real = ParseNumber<double>(value).value_or(0.5);
  if (!integer && real == std::floor(real) && std::abs(real) < 1e18) {
    integer = ParseNumber<Integer>(Concat(static_cast<std::int64_t>(real)));
  }
  RequireOfFlag(integer.has_value(), name, value,
                Concat("it must be a whole number from 0 to ",
                       std::numeric_limits<Integer>::max()));
  return *integer;
}

template <typename Value>
void Parse(std::string_view name, std::string_view text, Value* value) {
  if constexpr (std::is_enum_v<Value>) {
    *value = ParseChoice<Value>(name, text);
  } else if constexpr (std::is_integral_v<Value>) {
    *value = ParseInteger<Value>(name, text);
  } else if constexpr (std::is_same_v<Value, double>) {
    const std::optional<double> number = ParseNumber<double>(text);
    RequireOfFlag(number.has_value(), name, text,
                  "it must be a number, such as 0.5");
    *value = *number;
  } else if constexpr (std::is_same_v<Value, std::string>) {
    *value = text;
  } else if constexpr (std::is_same_v<Value, Eigen::VectorXd>) {
    *value = ParseList(name, text);
  } else if constexpr (std::is_same_v<Value, Schedule>) {
    const Eigen::VectorXd numbers = ParseList(name, text);
    RequireOfFlag(numbers.size() <= 2, name, text,
                  "it must be VALUE or VALUE,EXPONENT");
    *value =
        Schedule::PowerLaw(numbers[0], numbers.size() == 2 ? numbers[1] : 0.0);
  } else {
    Parse(name, text, &value->emplace());
  }
}

template <typename Value>
OptionFlag Flag(const char* name, Value Options::*member, const char* help) {
  return {
      name, help,
      [member](std::string_view flag, std::string_view text, Options* options) {
        Parse(flag, text, &(options->*member));
      }};
}

template <typename Value>
OptionFlag Flag(const char* name, Value PaperOptions::*member,
                const char* help) {
  return {
      name, help,
      [member](std::string_view flag, std::string_view text, Options* options) {
        Parse(flag, text, &(options->paper.*member));
      },
      Method::PAPER};
}

// Splits at blanks, except between single or double quotes.
std::vector<std::string> Words(std::string_view text) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = '\0';
  for (const char c : text) {
    if (quote == '\0' && kBlanks.find(c) != std::string_view::npos) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) {
      words.emplace_back();
    }
    if (quote == '\0' && (c == '"' || c == '\'')) {
      quote = c;
    } else if (c == quote) {
      quote = '\0';
    } else {
      words.back() += c;
    }
  }
  Require(quote == '\0', "flags", Quoted(text), "a quote must be closed");
  return words;
}

}  // namespace

std::vector<OptionFlag> OptionFlags() {
  return {
      Flag("max_num_evaluations", &Options::max_num_evaluations,
           "The budget of evaluations."),
      Flag("max_num_iterations", &Options::max_num_iterations,
           "The most iterations."),
      Flag("max_solver_time_in_seconds", &Options::max_solver_time_in_seconds,
           "No evaluation starts after this time."),
      Flag("function_tolerance", &Options::function_tolerance,
           "A relative change in cost that counts as no progress."),
      Flag("gradient_tolerance", &Options::gradient_tolerance,
           "A gradient that counts as no progress."),
      Flag("parameter_tolerance", &Options::parameter_tolerance,
           "A relative step that counts as no progress."),
      Flag("search_scope", &Options::search_scope,
           "local, the default, or global, which looks for lower minima until "
           "a limit fires."),
      Flag("seed", &Options::seed, "Seeds the directions. The default is 1."),
      Flag("num_concurrent_evaluations", &Options::num_concurrent_evaluations,
           "How many evaluations run at once. The default is 1."),
      Flag("batch_size", &Options::batch_size,
           "How many evaluations the search should plan for at once. The "
           "default is 1."),
      Flag("lower_bounds", &Options::lower_bounds,
           "One for each parameter, such as 0,-inf."),
      Flag("upper_bounds", &Options::upper_bounds,
           "One for each parameter, such as 1,inf."),
      Flag("scales", &Options::scales,
           "The size of a large change in each parameter."),
      Flag(
          "granularity", &Options::granularity,
          "Each parameter's step: 1 for whole numbers, 0 if it is continuous."),
      Flag("target_cost", &Options::target_cost,
           "The run ends once a feasible point costs no more than this."),
      Flag("constraint_tolerance", &Options::constraint_tolerance,
           "How far a constraint may be broken. The default is 1e-8, suited to "
           "its size, rounding and noise."),
      Flag("max_distance_from_start", &Options::max_distance_from_start,
           "No evaluation has any parameter further than this from its start."),
      Flag("journal", &Options::journal,
           "A file that records each evaluation. Run again with it to resume."),
      Flag("journal_label", &Options::journal_label,
           "Names the cost in the journal, which refuses any other."),
      Flag("max_memory_in_megabytes", &Options::max_memory_in_megabytes,
           "A larger problem fails at once. The default is 8192."),
      Flag("gradient_argument", &Options::gradient_argument,
           "What a ceres::FirstOrderFunction is given: automatic, null_pointer "
           "or "
           "scratch."),
      Flag("derivatives", &Options::derivatives,
           "never, the default, or checked, which keeps those of a Ceres "
           "program that are right."),
      Flag("method", &Options::method,
           "automatic, or paper for Algorithm 1 with the flags below."),
      Flag("num_directions", &PaperOptions::num_directions,
           "Directions in an iteration. The default is all."),
      Flag("sampler", &PaperOptions::sampler,
           "qr, householder, butterfly, gaussian or spherical."),
      Flag("num_reflectors", &PaperOptions::num_reflectors,
           "Reflectors in the householder sampler's product."),
      Flag("surrogate", &PaperOptions::surrogate,
           "central, forward or single_point."),
      Flag("step_size", &PaperOptions::step_size,
           "A for a constant, or A,E for A (k + 1)^-E."),
      Flag("smoothing", &PaperOptions::smoothing,
           "H for a constant, or H,E for H (k + 1)^-E."),
      Flag("result", &PaperOptions::result, "best, last, average or random."),
      Flag("gradient_lipschitz_constant",
           &PaperOptions::gradient_lipschitz_constant,
           "L1, to check the schedules as for a smooth cost."),
  };
}

void RequireOfFlag(bool holds, std::string_view name, std::string_view value,
                   std::string_view rule) {
  Require(holds, Concat("--", name), Quoted(value), rule);
}

bool ParseSwitch(std::string_view name, std::string_view value) {
  return ParseChoice<bool>(name, value);
}

std::int64_t ParseCount(std::string_view name, std::string_view value) {
  const auto count = ParseInteger<std::int64_t>(name, value);
  RequireOfFlag(count >= 0, name, value, "it must not be negative");
  return count;
}

Eigen::VectorXd ParseList(std::string_view name, std::string_view value) {
  // With both commas and spaces, 1,5 2,5 could be two numbers or four.
  const bool has_commas = value.find(',') != std::string_view::npos;
  const std::vector<std::string_view> items =
      Split(value, has_commas ? "," : kBlanks);
  bool is_list =
      !items.empty() &&
      (!has_commas || std::count(value.begin(), value.end(), ',') + 1 ==
                          static_cast<std::ptrdiff_t>(items.size()));
  Eigen::VectorXd numbers(items.size());
  double* next = numbers.data();
  for (const std::string_view item : items) {
    const std::vector<std::string_view> words = Split(item, kBlanks);
    const auto number =
        words.size() == 1 ? ParseNumber<double>(words[0]) : std::nullopt;
    is_list = is_list && number;
    *next++ = number.value_or(0.0);
  }
  RequireOfFlag(is_list, name, value,
                "it must be numbers with decimal points, and either commas or "
                "spaces between them, such as 1,-2.5");
  return numbers;
}

Options OptionsFromFlags(const std::map<std::string, std::string>& values) {
  Options options;
  std::map<std::string, std::string> unused = values;
  for (const OptionFlag& flag :
       OptionFlags()) {  // --method precedes its flags.
    if (const auto entry = unused.extract(flag.name)) {
      RequireOfFlag(
          flag.needs == Method::AUTOMATIC || flag.needs == options.method,
          flag.name, entry.mapped(), "it needs --method=paper");
      flag.set(flag.name, entry.mapped(), &options);
    }
  }
  for (const auto& [name, value] : unused) {
    RequireOfFlag(false, name, value, "there is no such flag");
  }
  return options;
}

std::map<std::string, std::string> FlagsFromText(
    std::string_view text, const std::set<std::string>& switches) {
  constexpr std::string_view kShape = "it must look like --name=value";
  std::map<std::string, std::string> values;
  const std::vector<std::string> words = Words(WithoutByteOrderMark(text));
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    const size_t begin = word.find_first_not_of('-');
    const size_t equals = word.find('=');
    Require(begin == 1 || begin == 2, "flag", Quoted(word), kShape);
    std::string name = word.substr(begin, equals - begin);
    std::replace(name.begin(), name.end(), '-', '_');
    const bool is_last = i + 1 == words.size();
    if (equals != std::string::npos) {
      values[name] = word.substr(equals + 1);
    } else if (switches.count(name) > 0 &&
               (is_last || words[i + 1][0] == '-')) {
      values[name] = "true";
    } else if (name.rfind("no", 0) == 0 && switches.count(name.substr(2)) > 0) {
      values[name.substr(2)] = "false";
    } else {
      Require(!is_last, "flag", Quoted(word), kShape);
      values[name] = words[++i];
    }
  }
  return values;
}

}  // namespace ozd::internal

# Runs irace on the parameters in the working folder. It asks for each run on standard output, and
# reads the cost from standard input.
library(irace)
given <- as.integer(commandArgs(trailingOnly = TRUE)) # Runs, instances and seed.
answers <- file("stdin", "r")
say <- function(word, ...) {
  cat("\n", word, " ", paste(c(...), collapse = " "), "\n", sep = "")
  flush(stdout())
}
runner <- function(experiment, scenario) {
  say("RUN", experiment$instance, experiment$seed, unlist(experiment$configuration))
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- defaultScenario(list(
  targetRunner = runner, maxExperiments = given[1], instances = as.character(seq_len(given[2]) - 1),
  seed = given[3], logFile = "", configurationsFile = if (file.exists("first.txt")) "first.txt" else ""
))
elites <- irace(scenario, readParameters("parameters.txt"))
say("BEST", unlist(removeConfigurationsMetaData(elites[1, ])))

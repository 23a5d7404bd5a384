# Runs irace on the files in the working folder. It asks for each run on standard output, and reads
# the cost and the time from standard input.
library(irace)
parameters <- readParameters("parameters.txt")
answers <- file("stdin", "r")
say <- function(word, ...) {
  cat("\n", word, " ", paste(c(...), collapse = " "), "\n", sep = "")
  flush(stdout())
}
# In the order of the file. irace puts the conditional parameters last.
values <- function(configuration) unlist(configuration[parameters$names])
runner <- function(experiment, scenario) {
  bound <- if (scenario$capping) sprintf("%.17g", experiment$bound) else "inf"
  say("RUN", experiment$instance, experiment$seed, bound, values(experiment$configuration))
  answer <- scan(text = readLines(answers, 1), quiet = TRUE)
  list(cost = answer[1], time = answer[2])
}
given <- dget("options.R")
scenario <- defaultScenario(c(given[names(given) != "runs"], list(
  targetRunner = runner, logFile = "",
  configurationsFile = if (file.exists("first.txt")) "first.txt" else ""
)))

# irace refuses a number of runs that is small for the space, unless fewer survive each race.
races <- floor(2 + log2(parameters$nbVariable))
needed <- irace:::computeMinimumBudget(checkScenario(scenario), 1:races, races)
fits <- needed <= given$runs
if (any(fits) && !all(fits)) scenario$minNbSurvival <- sum(fits)

elites <- irace(scenario, parameters)
say("BEST", values(elites[1, ]))

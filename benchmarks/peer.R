# Times one spatstat job. Arguments: the window's file, the size, the seconds for which to repeat
# the job, untimed code and timed code. The code can use the window W, its area A and the size N.
suppressMessages(library(spatstat))
arguments <- commandArgs(trailingOnly = TRUE)
W <- as.owin(sf::st_geometry(sf::st_read(arguments[1], quiet = TRUE)))
A <- area(W)
N <- as.numeric(arguments[2])
set.seed(1)
invisible(eval(parse(text = arguments[4])))
job <- parse(text = arguments[5])
times <- numeric(0)
repeat {
  times <- c(times, system.time(result <- eval(job))[["elapsed"]])
  if (sum(times) >= as.numeric(arguments[3]) || length(times) >= 5) break
}
count <- if (is.ppp(result)) npoints(result) else "null"
cat(sprintf('{"seconds": %f, "points": %s}\n', median(times), count))

# Keep a study up to date on a Peakbridge server, and build a SummarizedExperiment of it.
#
#   Rscript harmonize.R http://127.0.0.1:8000 study.rds sheet.csv batch1.csv batch2.csv ...
#
# The study is named after the output file. Run it again with further batches or a corrected sheet,
# and the study gets a new version, with the same ids. Batches that it has already are passed over.
#
# It needs httr, jsonlite and SummarizedExperiment. Any API key goes in PEAKBRIDGE_API_KEY.

suppressPackageStartupMessages(library(SummarizedExperiment))

call_api <- function(server, verb, path, ...) {
  key <- Sys.getenv("PEAKBRIDGE_API_KEY")
  headers <- if (nzchar(key)) httr::add_headers(Authorization = paste("Bearer", key))
  answer <- httr::VERB(verb, paste0(server, "/v1/", path), headers, ...)
  text <- httr::content(answer, as = "text", encoding = "UTF-8")
  if (httr::http_error(answer)) stop(jsonlite::fromJSON(text)$detail, call. = FALSE)
  text
}

harmonize <- function(server, tables, sheet, params = NULL, study = "study") {
  ask <- function(...) jsonlite::fromJSON(call_api(server, ...))
  upload <- function(table) ask("POST", "datasets", body = list(file = httr::upload_file(table)))$id
  id <- ask("GET", "studies", query = list(name = study))$items$id[1]
  if (is.null(id)) id <- ask("POST", "studies", body = list(name = study), encode = "json")$id

  # A list stays a JSON array even if it has one element.
  request <- list(datasets = lapply(unname(tables), upload), params = params)
  request$sample_sheet <- paste(readLines(sheet, encoding = "UTF-8", warn = FALSE), collapse = "\n")
  job <- ask("POST", paste0("studies/", id, "/versions"), body = request, encode = "json")
  path <- paste0("harmonizations/", job$id)
  while (job$status %in% c("queued", "running")) job <- ask("GET", path, query = list(wait = 30))

  if (job$status != "succeeded") stop("The job ", job$status, ". ", job$error$message, call. = FALSE)
  reasons <- paste(job$quality$reasons$message, collapse = " ")
  if (job$verdict == "failed") stop("The verdict is failed. ", reasons, call. = FALSE)
  if (job$verdict == "doubtful") warning("The verdict is doubtful. ", reasons, call. = FALSE)

  fetch <- function(name, classes = NA, ...) {
    text <- call_api(server, "GET", paste0(path, "/", name), query = list(format = "csv", ...))
    read.csv(text = text, check.names = FALSE, colClasses = classes, na.strings = "")
  }
  features <- fetch("features", kept = "true")
  samples <- fetch("samples", c(sample = "character"))
  values <- function(...) {
    cells <- as.matrix(fetch("abundances", "numeric", ...)[-1])
    dimnames(cells) <- list(features$feature_id, samples$sample)
    cells
  }
  SummarizedExperiment(
    assays = list(abundance = values(), uncorrected = values(uncorrected = "true")),
    rowData = features,
    colData = DataFrame(samples, row.names = samples$sample, check.names = FALSE),
    metadata = list(peakbridge = job, changes = fetch("changes", "character"))
  )
}

if (sys.nframe() == 0) {
  given <- commandArgs(trailingOnly = TRUE)
  name <- tools::file_path_sans_ext(basename(given[2]))
  study <- harmonize(server = given[1], tables = given[-(1:3)], sheet = given[3], study = name)
  saveRDS(study, given[2])
  print(study)
}

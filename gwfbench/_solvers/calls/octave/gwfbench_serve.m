function gwfbench_serve()
  % Each line of input announces a request in a file. The reply is a file, and a line of output.
  scratch = getenv("GWFBENCH_SCRATCH");
  done = getenv("GWFBENCH_DONE");
  crash_dumps_octave_core(false);
  more off;
  warning("off", "all");
  addpath(fullfile(scratch, "stand-ins"), fullfile(scratch, "calls"));
  usual_path = path();
  folder = getenv("GWFBENCH_FOLDER");
  if (! any(folder == pathsep()))
    addpath(folder);
  end
  while (true)
    printf("\n%s\n", done);
    fflush(stdout);
    if (isempty(fread(stdin, 1)))
      return;
    end
    request = load(fullfile(scratch, "request.mat"));
    reply = struct();
    try
      % The current folder comes first in Octave's search, so it must be the function's own.
      if (! strcmp(pwd(), folder))
        cd(folder);
      end
      if (request.is_new)
        rehash();
      end
      call = str2func(request.name);
      reply.seconds = 0;
      for round = 1:request.rounds
        [seconds, outputs] = call(request.fields);
        reply.seconds += seconds;
      end
      reply.outputs = cellfun(@plain, outputs, "UniformOutput", false);
    catch failure
      reply = described(failure);
    end
    reply.path = double(strrep(path(), usual_path(3:end), ""));
    save("-v6", fullfile(scratch, "reply.mat"), "-struct", "reply");
  end
end

function value = plain(value)
  if (iscell(value) && ! isempty(value) && all(cellfun(@isnumeric, value(:))) && size_equal(value{:}))
    value = cat(3, value{:});
  end
  if (isnumeric(value) || islogical(value))
    value = double(full(value));
  else
    value = class(value);
  end
end

function reply = described(failure)
  % Text goes as bytes, which no format re-encodes.
  reply = struct("message", double(failure.message), "identifier", double(failure.identifier));
  frames = failure.stack;
  reply.files = double(strjoin({frames.file}, "\n"));
  reply.lines = [frames.line];
end

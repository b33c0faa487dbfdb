usage:
  mandatory-flags:
    desc: >-
      No flags are needed. The rules import Python code that lies beside them, so run the workflow
      in a clone, or point the module's snakefile at one.
    flags: ""
  software-stack-deployment:
    conda: true
  report: true

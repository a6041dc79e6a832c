# ./run figures --profile laptop
cores: all
resources:
  mem_mb: 6000 # jobs start only while their requests fit into this
retries: 1

# Refuses to start unless .env names your S3-compatible bucket. See docs/storage.md.
# The data folder stays on its volume, so that `holter move-to-bucket` finds the studies in it.
#
#   docker compose -f docker-compose.yml -f docker-compose.bucket.yml up --build

x-bucket: &bucket
  environment:
    HOLTER_STORAGE_URL: ${HOLTER_STORAGE_URL:?Put HOLTER_STORAGE_URL=s3://BUCKET in .env}
    AWS_ENDPOINT_URL: ${AWS_ENDPOINT_URL:?Put an AWS_ENDPOINT_URL in .env}
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?Put an AWS_ACCESS_KEY_ID in .env}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?Put an AWS_SECRET_ACCESS_KEY in .env}

services:
  web: *bucket
  worker: *bucket

import { formatPrice } from "@shop/prices";

export function handle(): Response {
  return Response.json({ tea: formatPrice(250) });
}

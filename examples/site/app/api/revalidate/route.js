import { appRouterHandler } from 'cdc-fanout/next';
import { revalidatePath, revalidateTag } from 'next/cache';

export const POST = appRouterHandler({ revalidatePath, revalidateTag });
